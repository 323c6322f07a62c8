import type { FastifyInstance } from 'fastify';
import { hostForOperator } from '../app/hosting.js';
import type { Installation } from '../app/installation.js';
import { RowhouseError, shuttingDown } from '../errors.js';
import { Responder } from '../graphql/responder.js';
import { requireOperator } from '../operation/caller.js';
import { adminService } from '../services/admin/service.js';
import { settlesWithin } from '../time.js';
import { CONSOLE_PATH, addConsole } from './console.js';
import { GraphQLEndpoint } from './graphql-endpoint.js';
import { addPlayground, wantsPage } from './playground.js';
import { prefixOf } from './prefix.js';
import { addRoute } from './routes.js';
import { WebSockets } from './websocket.js';

export interface Endpoints {
  webSockets: WebSockets;
  /** False if a service has the console's path. */
  hasConsole: boolean;
  /** Stops being ready, and calls `drain` with the time that running requests may still take. */
  close(drain: (withinMs: number) => Promise<unknown>): Promise<void>;
}

const READY_MS = 2000;
/** On top of an operation's own time, for its commit. */
const DRAIN_MS = 10_000;

/** All that an installation serves, on whichever server: its services, the operator's, and its health. */
export async function addEndpoints(
  fastify: FastifyInstance,
  installation: Installation,
): Promise<Endpoints> {
  const { config, runner, fleet, metrics, log } = installation;
  const development = !config.production;
  const admin = hostForOperator(adminService(installation), development);
  const services = [...installation.services, admin];
  const endpoints: GraphQLEndpoint[] = [];
  let draining = false;

  const responders = services.map((service) => new Responder(runner, service));
  const webSockets = new WebSockets(responders, config);
  for (const responder of responders) {
    const { service } = responder;
    const endpoint = new GraphQLEndpoint(responder);
    await endpoint.start();
    endpoints.push(endpoint);
    const playground = `/playground${service === services[0] ? '' : `?service=${service.name}`}`;
    fastify.all(service.definition.path, (request, response) =>
      development && !endpoint.hasLandingPage && wantsPage(request)
        ? response.redirect(prefixOf(request.raw) + playground)
        : endpoint.handle(request, response),
    );
  }
  for (const service of installation.services) {
    for (const route of service.definition.routes ?? []) addRoute(fastify, runner, service, route);
  }
  const definitions = services.map(({ definition }) => definition);
  if (development) addPlayground(fastify, definitions, fleet);
  const hasConsole = addConsole(fastify);
  if (!hasConsole) log.warn(`A service answers at ${CONSOLE_PATH}, so the console is not served.`);

  fastify.get('/healthz', () => ({ status: 'ok' }));
  fastify.get('/readyz', async () => {
    if (draining) throw shuttingDown();
    const read = fleet.directory.refresh();
    if (!(await settlesWithin(read, READY_MS))) {
      throw new RowhouseError('DATABASE_UNAVAILABLE', 'The control database does not answer.');
    }
    await read;
    return { status: 'ok' };
  });

  fastify.get('/metrics', async ({ headers }, response) => {
    requireOperator(runner.options.tokens, headers);
    return response.type(metrics.contentType).send(await metrics.text());
  });

  await fastify.ready();
  void installation.warnOfLostHosts();
  return {
    webSockets,
    hasConsole,
    async close(drain) {
      draining = true;
      const withinMs = config.timeoutMs + DRAIN_MS;
      await Promise.all([settlesWithin(webSockets.close(), withinMs), drain(withinMs)]);
      // It may be in the middle of a move.
      const closed = admin.close((err) => log.error({ err }, 'Closing the admin service failed'));
      await settlesWithin(closed, DRAIN_MS);
      await Promise.all(endpoints.map((endpoint) => endpoint.stop()));
    },
  };
}

import type { AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { hostForOperator } from '../app/hosting.js';
import type { Installation } from '../app/installation.js';
import type { Service } from '../app/service.js';
import { RowhouseError, codeOf } from '../errors.js';
import { Responder } from '../graphql/responder.js';
import { requireOperator } from '../operation/caller.js';
import { settlesWithin } from '../time.js';
import { GraphQLEndpoint } from './apollo.js';
import { createFastify } from './fastify.js';
import { addPlayground, wantsPage } from './playground.js';
import { addRoute } from './routes.js';
import { WebSockets } from './websocket.js';

export interface Server {
  url: string;
  /** Takes no new connections, and answers the requests that it has. */
  close(): Promise<void>;
}

const READY_MS = 2000;
/** On top of an operation's own time, for its commit. */
const DRAIN_MS = 10_000;

/** Serves an installation's services, and the operator's. It listens whether or not the database is up. */
export async function startServer(installation: Installation, admin: Service): Promise<Server> {
  const { config, log, runner, fleet, metrics } = installation;
  const development = !config.production;
  const services = [...installation.services, hostForOperator(admin, development)];
  const fastify = await createFastify(config, log);
  const endpoints: GraphQLEndpoint[] = [];
  let draining = false;

  const responders = services.map((service) => new Responder(runner, service));
  const webSockets = new WebSockets(fastify.server, responders, config);
  for (const responder of responders) {
    const { service } = responder;
    const endpoint = new GraphQLEndpoint(responder);
    await endpoint.start();
    endpoints.push(endpoint);
    const playground = `/playground${service === services[0] ? '' : `?service=${service.name}`}`;
    fastify.all(service.definition.path, (request, response) =>
      development && wantsPage(request)
        ? response.redirect(playground)
        : endpoint.handle(request, response),
    );
  }
  for (const service of installation.services) {
    for (const route of service.definition.routes ?? []) addRoute(fastify, runner, service, route);
  }
  const definitions = services.map(({ definition }) => definition);
  if (development) addPlayground(fastify, definitions, fleet.directory);

  fastify.get('/healthz', () => ({ status: 'ok' }));
  fastify.get('/readyz', async () => {
    if (draining) throw new RowhouseError('MAINTENANCE', 'This process is shutting down.');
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

  void installation.warnOfLostHosts();
  return {
    url: await listen(fastify, config.host, config.port),
    async close() {
      draining = true;
      void webSockets.close();
      await drain(fastify, config.timeoutMs + DRAIN_MS);
      await Promise.all(endpoints.map((endpoint) => endpoint.stop()));
    },
  };
}

async function listen(fastify: FastifyInstance, host: string, port: number): Promise<string> {
  await fastify.ready();
  try {
    // Fastify's own `listen` would open a second server for "localhost", which `drain` cannot reach.
    await new Promise<void>((resolve, reject) =>
      fastify.server.once('error', reject).listen({ host, port }, resolve),
    );
  } catch (cause) {
    const problem =
      codeOf(cause) === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${codeOf(cause)})`;
    throw new Error(`Port ${port} on ${host} ${problem}. Set PORT or HOST to another.`, { cause });
  }
  const name = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  const address = fastify.server.address() as AddressInfo;
  return `http://${name.includes(':') ? `[${name}]` : name}:${address.port}`;
}

async function drain({ server }: FastifyInstance, withinMs: number): Promise<void> {
  const closed = new Promise((resolve) => server.close(resolve));
  // A client that always has its next request ready would keep its connection for good.
  server.prependListener('request', (_, response) => response.setHeader('connection', 'close'));
  const sweeper = setInterval(() => server.closeIdleConnections(), 50);
  await settlesWithin(closed, withinMs);
  clearInterval(sweeper);
  server.closeAllConnections();
}

import { randomBytes } from 'node:crypto';
import { print } from 'graphql';
import type { DocumentNode, GraphQLFormattedError } from 'graphql';
import { appOf, type App } from '../app/app.js';
import { Installation } from '../app/installation.js';
import type { Service } from '../app/service.js';
import { startServer } from '../http/server.js';
import { createLog } from '../log.js';
import type { Context } from '../operation/context.js';
import { readConfig, type Environment } from '../settings/config.js';
import { createTenant } from '../tenants/lifecycle.js';
import { PLACEMENTS, type Placement } from '../tenants/tenant.js';
import { createScratchDatabase } from './scratch-database.js';

export interface TestServerOptions<C extends Context> {
  services: readonly [Service<C>, ...Service[]];
  /** Settings. Neither the process's environment nor `.env` is read. */
  env?: Environment;
  /** Values in place of the dependencies with these names. */
  dependencies?: Partial<C['dependencies']>;
}

export interface TestServer<C extends Context> {
  url: string;
  adminToken: string;
  /** The default placement is that of `ROWHOUSE_PLACEMENT` in `env`. */
  createTenant(slug?: string, options?: { placement?: Placement }): Promise<TestTenant<C>>;
  /** Stops the server, and drops every database that it made. */
  close(): Promise<void>;
}

export interface Answer<Data> {
  data?: Data | null;
  errors?: GraphQLFormattedError[];
}

/** A string, or a document whose types were generated. */
type Query<Data, Variables> =
  string | (DocumentNode & { __apiType?: (variables: Variables) => Data });

type Ask<Extra> = <Data = Record<string, unknown>, Variables = Record<string, unknown>>(
  query: Query<Data, Variables>,
  variables?: NoInfer<Variables>,
  options?: { token?: string; headers?: Record<string, string>; service?: Service },
) => Promise<Answer<Data> & Extra>;

export interface TestTenant<C extends Context> {
  slug: string;
  /** Sends an operation over HTTP. */
  ask: Ask<object>;
  /** Like `ask`, with the SQL that the operation sent, less BEGIN and COMMIT. */
  trace: Ask<{ statements: string[] }>;
  /** A unit of work on this tenant, to set rows up or to look at them. */
  work<T, Own extends Context = C>(
    body: (context: Own) => Promise<T>,
    options?: { service?: Service<Own> },
  ): Promise<T>;
}

/** The real server on a free port of loopback, with a control database of its own. */
export async function startTestServer<C extends Context>(
  options: TestServerOptions<C>,
): Promise<TestServer<C>> {
  return (await startWithInstallation(options)).server;
}

export async function startWithInstallation<C extends Context>(
  { services, env, dependencies = {} }: TestServerOptions<C>,
  logTo: Parameters<typeof createLog>[1] = 'stderr',
): Promise<{ server: TestServer<C>; installation: Installation }> {
  for (const name of Object.keys(dependencies)) {
    if (services.some((service) => name in (service.dependencies ?? {}))) continue;
    throw new Error(`No service declares the dependency "${name}".`);
  }
  const cleanups: (() => Promise<unknown>)[] = [];
  const close = async (): Promise<void> => {
    for (let cleanup = cleanups.pop(); cleanup; cleanup = cleanups.pop()) await cleanup();
  };
  try {
    // A database that the caller names is the caller's to clean up.
    const named = env?.ROWHOUSE_DATABASE_URL || env?.DATABASE_URL;
    const scratch = named ? undefined : await createScratchDatabase();
    if (scratch) cleanups.push(() => scratch.drop());
    const config = readConfig({
      PORT: '0',
      DATABASE_URL: scratch?.url,
      ROWHOUSE_SECRET: randomBytes(32).toString('hex'),
      ROWHOUSE_ADMIN_TOKEN: randomBytes(32).toString('hex'),
      ROWHOUSE_LOG_LEVEL: 'error',
      ...env,
    });
    const hosted = services.map((service) => withDependencies(service, dependencies));
    const installation = await Installation.open(hosted, config, createLog(config, logTo));
    cleanups.push(() => installation.close());
    const { fleet, adminToken } = installation;
    const http = await startServer(installation);
    cleanups.push(() => http.close());
    installation.startWorker();

    const create = async (
      name = `test-${randomBytes(4).toString('hex')}`,
      { placement = fleet.placement } = {},
    ): Promise<TestTenant<C>> => {
      if (!PLACEMENTS.includes(placement)) {
        throw new Error(`The placement must be ${PLACEMENTS.join(' or ')}, not "${placement}".`);
      }
      const { slug } = await createTenant(fleet, { slug: name, placement });
      return testTenant(appOf(installation), slug, http.url, services[0]);
    };
    return { server: { url: http.url, adminToken, createTenant: create, close }, installation };
  } catch (error) {
    await close();
    throw error;
  }
}

function withDependencies(service: Service, values: object): Service {
  const replaced = Object.entries(values)
    .filter(([name]) => name in (service.dependencies ?? {}))
    .map(
      ([name, value]: [string, unknown]) =>
        [name, { scope: 'process', create: () => value }] as const,
    );
  return { ...service, dependencies: { ...service.dependencies, ...Object.fromEntries(replaced) } };
}

function testTenant<C extends Context>(
  app: App<C>,
  slug: string,
  url: string,
  first: Service,
): TestTenant<C> {
  const ask: Ask<{ extensions?: { sql?: string[] } }> = async (query, variables, options = {}) => {
    const { token, headers, service = first } = options;
    const response = await fetch(url + service.path, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'x-tenant': slug,
        ...(token && { authorization: `Bearer ${token}` }),
        ...headers,
      },
      body: JSON.stringify({ query: typeof query === 'string' ? query : print(query), variables }),
    });
    // Parsed here, since `response.json()` gives objects that Jest takes for those of another realm.
    return JSON.parse(await response.text()) as Answer<never>;
  };
  return {
    slug,
    ask,
    async trace(query, variables, options = {}) {
      const headers = { ...options.headers, 'x-rowhouse-debug': 'sql' };
      const { extensions, ...answer } = await ask(query, variables, { ...options, headers });
      if (!extensions?.sql) throw new Error(`The reply lists no SQL: ${JSON.stringify(answer)}`);
      return { ...answer, statements: extensions.sql };
    },
    work: (body, options) => app.withTenant(slug, body, options),
  };
}

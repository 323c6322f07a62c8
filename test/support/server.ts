import { setTimeout as sleep } from 'node:timers/promises';
import { print } from 'graphql';
import pg from 'pg';
import { parseLocation } from '../../src/database/space.js';
import { translate } from '../../src/database/translation.js';
import { blog } from '../../src/services/blog/service.js';
import { startWithInstallation } from '../../src/testing/test-server.js';
import { PLACEMENT } from './placement.js';

/** Waits until `check` stops throwing. The deadline only keeps a broken test from hanging. */
export async function eventually(check, withinMs = 30_000) {
  for (const deadline = Date.now() + withinMs; ; await sleep(25)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export const codeOf = (answer) => answer.errors?.[0].extensions.code;

/** One HTTP request: its status, headers and parsed body. `body` may be an object or raw bytes. */
export async function request(url, { body, headers, ...init } = {}) {
  const raw = typeof body === 'string' || ArrayBuffer.isView(body);
  const response = await fetch(url, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
    body: raw ? body : JSON.stringify(body),
    redirect: 'manual',
    ...init,
  });
  const text = await response.text();
  const isJson = /json/.test(response.headers.get('content-type'));
  return {
    status: response.status,
    headers: response.headers,
    body: isJson ? JSON.parse(text) : text,
  };
}

/** A tenant's role sees no other role's sessions, and installs no extension. */
const NEEDS_LOGIN_ROLE = /pg_stat_activity|^CREATE EXTENSION/;

const entering = ({ role, schema }, scope) =>
  `SET ${scope} ROLE ${role}; SET ${scope} search_path = ${schema}, public`;

/** To the database of exactly that name. */
export async function connectTo(url, database) {
  const connectionString = database
    ? Object.assign(new URL(url), { pathname: database }).href
    : url;
  const client = new pg.Client({ connectionString });
  client.on('error', () => {});
  await client.connect();
  return client;
}

/** At `<database>/<schema>` it has the tenant's role, and `public` and `rowhouse` are the tenant's. */
export async function connect(url, location) {
  const { database, space } = parseLocation(location ?? '');
  const client = await connectTo(url, database);
  if (!space) return client;
  const send = client.query.bind(client);
  await send(entering(space, 'SESSION'));
  client.query = (text, values) => send(translate(text, space), values);
  return client;
}

/**
 * Plain SQL on a connection of its own, as `psql` would send it. For a tenant in a schema it is
 * one transaction, so that it leaves nothing on a pooler's backend.
 */
export async function sql(url, location, text, values) {
  const { database, space } = parseLocation(location ?? '');
  const client = await connectTo(url, database);
  try {
    if (!space || NEEDS_LOGIN_ROLE.test(text)) return (await client.query(text, values)).rows;
    await client.query(`BEGIN; ${entering(space, 'LOCAL')}`);
    const { rows } = await client.query(translate(text, space), values);
    await client.query('COMMIT');
    return rows;
  } finally {
    await client.end();
  }
}

/** The real server in this process, with the blog unless `services` says otherwise. */
export async function startServer({ services = [blog], env, dependencies } = {}) {
  const logs = [];
  const { server, installation } = await startWithInstallation(
    {
      services,
      dependencies,
      env: {
        ROWHOUSE_LOG_LEVEL: 'info',
        ROWHOUSE_RATE_LIMIT: '0',
        ROWHOUSE_PLACEMENT: PLACEMENT.toLowerCase(),
        ...env,
      },
    },
    { write: (line) => logs.push(JSON.parse(line)) },
  );
  const { fleet, config } = installation;
  return {
    ...server,
    installation,
    fleet,
    logs,
    /** The settings with which another server, or the CLI, joins this installation. */
    env: {
      DATABASE_URL: config.databaseUrl,
      ROWHOUSE_SECRET: config.secret,
      ROWHOUSE_ADMIN_TOKEN: config.adminToken,
      ROWHOUSE_PLACEMENT: config.placement.toLowerCase(),
    },

    async admin(query, variables) {
      const headers = { authorization: `Bearer ${server.adminToken}` };
      return (await request(`${server.url}/admin/graphql`, { headers, body: { query, variables } }))
        .body;
    },

    /** A GraphQL request to the first service, for tests that look at the status or the headers. */
    post(headers, query, variables) {
      const body = { query: typeof query === 'string' ? query : print(query), variables };
      return request(server.url + services[0].path, { headers, body });
    },

    async createTenant(slug, options) {
      const tenant = await server.createTenant(slug, options);
      const record = await fleet.directory.current(tenant.slug);
      const database = record.databases[services[0].name];
      return {
        ...tenant,
        id: record.id,
        database,
        asOperator: (query, variables) =>
          tenant.ask(query, variables, { token: server.adminToken }),
        sql: (text, values) => sql(config.databaseUrl, database, text, values),
        connect: () => connect(config.databaseUrl, database),
      };
    },

    /** Closes the control database while `body` runs. That must be done from another database. */
    async withoutControlDatabase(tenant, body) {
      const name = new URL(config.databaseUrl).pathname.slice(1);
      const { database } = parseLocation(tenant.database);
      const run = (text, values) => sql(config.databaseUrl, database, text, values);
      await run(`ALTER DATABASE ${name} ALLOW_CONNECTIONS false`);
      try {
        await run(
          'SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = $1',
          [name],
        );
        await body();
      } finally {
        await run(`ALTER DATABASE ${name} ALLOW_CONNECTIONS true`);
      }
    },

    expectNothingLeased: () =>
      eventually(() => {
        for (const { pool } of fleet.servers.pools) {
          expect(pool.stats).toMatchObject({ leased: 0, waiting: 0 });
        }
      }),
  };
}

/** A server for all tests of a file or a `describe`. Each test must end with no connection leased. */
export function useServer(options) {
  const server = {};
  beforeAll(async () => Object.assign(server, await startServer(options)));
  afterEach(() => server.expectNothingLeased());
  afterAll(() => server.close());
  return server;
}

import { randomBytes } from 'node:crypto';
import { deleteTenant } from '../../src/tenants/lifecycle.js';
import { databasesOf } from '../support/fleet.js';
import { probe, query, send } from '../support/probe.js';
import { connect, eventually, sql, startServer } from '../support/server.js';

const direct = process.env.ROWHOUSE_TEST_DATABASE_URL;
const role = `plain_${randomBytes(6).toString('hex')}`;
const url = Object.assign(new URL(direct), { username: role, password: role, pathname: role }).href;
const asRoot = (text, values) => sql(direct, null, text, values);
const start = () => startServer({ services: [probe], env: { DATABASE_URL: url } });
const tenants = [];
let server;

beforeAll(async () => {
  await asRoot(`CREATE ROLE ${role} LOGIN CREATEDB PASSWORD '${role}'`);
  await asRoot(`CREATE DATABASE ${role} OWNER ${role}`);
  const first = await start();
  while (tenants.length < 6) tenants.push(await first.createTenant());
  await first.close();
});
afterEach(async () => {
  await server.expectNothingLeased();
  await server.close();
  await asRoot(`ALTER ROLE ${role} CONNECTION LIMIT -1`);
});
afterAll(async () => {
  const owned = 'SELECT datname FROM pg_database WHERE datdba = $1::regrole';
  for (const { datname } of await asRoot(owned, [role])) {
    await asRoot(`DROP DATABASE ${datname} WITH (FORCE)`);
  }
  await asRoot(`DROP ROLE ${role}`);
});

describe('with fewer slots than the budget', () => {
  const slow = query(async ({ prisma }) => prisma.$executeRaw`SELECT pg_sleep(0.02)`);
  const read = async (tenant) => {
    const { status, errors } = await send(server, tenant, slow);
    return errors ?? status;
  };
  const all = (count, at) => Promise.all(Array.from({ length: count }, (_, i) => read(at(i))));

  test('idle connections give way, and requests wait their turn', async () => {
    await asRoot(`ALTER ROLE ${role} CONNECTION LIMIT 4`);
    server = await start();
    for (const tenant of tenants) expect(await read(tenant)).toBe(200);
    expect(await all(36, (i) => tenants[i % tenants.length])).toEqual(Array(36).fill(200));
  });

  test('the control database gets the slots that tenants hold', async () => {
    await asRoot(`ALTER ROLE ${role} CONNECTION LIMIT 4`);
    server = await start();
    for (const tenant of tenants) await read(tenant);
    const added = await server.createTenant();
    expect(await read(added)).toBe(200);
  });

  test("a database's own limit holds up its requests, and costs no other a connection", async () => {
    const [limited, other] = tenants;
    await asRoot(`ALTER DATABASE ${limited.database} CONNECTION LIMIT 1`);
    server = await start();
    await read(other);
    const backends = () =>
      asRoot('SELECT pid FROM pg_stat_activity WHERE datname = $1', [other.database]);
    const before = await backends();
    expect(await all(12, () => limited)).toEqual(Array(12).fill(200));
    expect(await backends()).toEqual(before);
  });

  test('a request fails if the process holds nothing that could make room', async () => {
    await asRoot(`ALTER DATABASE ${tenants[2].database} CONNECTION LIMIT 0`);
    server = await start();
    expect(await read(tenants[2])).toMatchObject([
      { extensions: { code: 'DATABASE_UNAVAILABLE' } },
    ]);
  });
});

test('a database is dropped once a session that the role may not end has left', async () => {
  server = await start();
  const tenant = await server.createTenant();
  const [stranger] = await Promise.all([connect(direct, tenant.database), tenant.connect()]);
  const deletion = deleteTenant(server.fleet, tenant.slug);
  const waiting = `SELECT FROM pg_stat_activity WHERE state = 'active' AND query = $1`;
  const leave = eventually(async () => {
    expect(await asRoot(waiting, [`DROP DATABASE IF EXISTS "${tenant.database}"`])).toHaveLength(1);
  }).finally(() => stranger.end());
  await Promise.all([deletion, leave]);
  expect(await databasesOf(direct, tenant.slug)).toEqual([]);
});

import { parseLocation } from '../../src/database/space.js';
import { fleetDrift } from '../../src/tenants/drift.js';
import { deleteTenant } from '../../src/tenants/lifecycle.js';
import { addTag, failure, mutation, probe, query } from '../support/probe.js';
import { connect, connectTo, eventually, sql, useServer } from '../support/server.js';

const env = { ROWHOUSE_PLACEMENT: 'schema', ROWHOUSE_MAX_CONNECTIONS: '8' };
const server = useServer({ services: [probe], env });

async function create(slug) {
  const tenant = await server.createTenant(slug);
  const { databases } = await server.fleet.directory.current(tenant.slug);
  const { database, space } = parseLocation(databases.blog);
  const inDatabase = (text, values) => sql(server.env.DATABASE_URL, database, text, values);
  return { ...tenant, ...space, common: database, inDatabase };
}
const names = async (tenant) =>
  (await tenant.ask(query(async ({ prisma }) => (await prisma.tag.findMany()).map((t) => t.name))))
    .data.read;
const raw =
  (text) =>
  async ({ prisma }) =>
    JSON.stringify(await prisma.$queryRawUnsafe(text));
const lastError = () => server.logs.findLast(({ err }) => err).err.message;

let acme, globex;
beforeAll(async () => {
  server.fleet.maxPlaces = 3;
  [acme, globex] = [await create('acme'), await create('globex')];
  for (const tenant of [acme, globex]) await tenant.ask(mutation(addTag(tenant.slug)));
});

test('tenants share a database, and each has the shape of one of its own', async () => {
  expect([acme.common, acme.number, globex.number]).toEqual([globex.common, 1, 2]);
  expect([await names(acme), await names(globex)]).toEqual(['acme', 'globex']);
  expect((await fleetDrift(server.fleet)).map(({ drift, pending }) => [drift, pending])).toEqual([
    [[], []],
    [[], []],
  ]);
});

test('raw SQL finds its own tables with any qualifier, and its strings stay as they are', async () => {
  const text = `SELECT a.name, 'public."Tag"' AS text FROM "Tag" a, public."Tag" b, "public"."Tag" c`;
  expect(JSON.parse((await globex.ask(query(raw(text)))).data.read)).toEqual([
    { name: 'globex', text: 'public."Tag"' },
  ]);
});

test("PostgreSQL denies raw SQL another tenant's schemas, and the database's own", async () => {
  for (const text of [
    `SELECT name FROM ${globex.schema}."Tag"`,
    `DELETE FROM ${globex.core}.audit_entry`,
    `CREATE TABLE ${globex.schema}.planted ()`,
    `DO $$ BEGIN EXECUTE concat('CREATE TABLE pub', 'lic.planted ()'); END $$`,
    'CREATE SCHEMA planted',
  ]) {
    expect((await acme.ask(mutation(raw(text)))).errors).toEqual(failure('INTERNAL_SERVER_ERROR'));
    expect(lastError()).toContain('permission denied');
  }
});

test('nothing that a tenant leaves on a connection reaches the next', async () => {
  const LEFT = `SELECT pg_backend_pid() AS pid, concat_ws(' ', current_setting('work_mem'),
    nullif(current_setting('app.user', true), ''), to_regclass('pg_temp."Tag"'),
    (SELECT 'prepared' FROM pg_prepared_statements WHERE from_sql),
    (SELECT 'cursor' FROM pg_cursors WHERE is_holdable),
    (SELECT 'lock' FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()),
    (SELECT 'listening' FROM pg_listening_channels())) AS left`;
  const look = async (tenant) => JSON.parse((await tenant.ask(query(raw(LEFT)))).data.read)[0];
  const clean = await look(globex);
  await acme.work(async ({ prisma }) => {
    for (const text of [
      `SET work_mem = '77MB'`,
      `SET app."user" = 'ada'`,
      'PREPARE own AS SELECT 1',
      'DECLARE held CURSOR WITH HOLD FOR SELECT * FROM "Tag"',
      'CREATE TEMPORARY TABLE "Tag" AS SELECT * FROM "Tag"',
      'SELECT pg_advisory_lock(7)',
      'LISTEN news',
    ]) {
      await prisma.$executeRawUnsafe(text);
    }
  });
  expect(await look(acme)).toEqual({
    pid: clean.pid,
    left: '77MB ada "Tag" prepared cursor lock listening',
  });
  expect(await look(globex)).toEqual(clean);
});

test("a tenant that is locked does not hold its neighbours' connections", async () => {
  const blocker = await connect(server.env.DATABASE_URL, acme.common);
  await blocker.query(`BEGIN; LOCK ${acme.schema}."Tag"`);
  const waiting = Array.from({ length: 12 }, () => names(acme));
  const { pool } = server.fleet.servers.target('default');
  await eventually(() => expect(pool.stats).toMatchObject({ leased: 3, waiting: 9 }));
  expect(await names(globex)).toBe('globex');
  await blocker.end();
  expect(new Set(await Promise.all(waiting))).toEqual(new Set(['acme']));
});

test('a full database is followed by another, and a freed place starts empty', async () => {
  const third = await create();
  await third.ask(mutation(addTag('third')));
  await third.ask(mutation(raw('SELECT lo_create(0)::int')));
  const fourth = await create();
  expect([third.common === acme.common, fourth.common === acme.common]).toEqual([true, false]);
  expect(fourth.role).toBe(acme.role);

  await deleteTenant(server.fleet, third.slug);
  const remains = `SELECT nspname FROM pg_namespace WHERE nspowner = $1::regrole
    UNION ALL SELECT 'large object' FROM pg_largeobject_metadata`;
  expect(await acme.inDatabase(remains, [third.role])).toEqual([]);
  const later = [await create(), await create(), await create()].at(-1);
  expect([later.common, later.role, later.schema === third.schema]).toEqual([
    third.common,
    third.role,
    false,
  ]);
  expect([await names(later), await names(acme), await names(fourth)]).toEqual(['', 'acme', '']);
});

test('a version that knows no schemas can neither reach nor forget such a tenant', async () => {
  const { control } = server.fleet;
  const { rows } = await control.query(`SELECT name FROM service_database WHERE slug = 'acme'`);
  await expect(connectTo(server.env.DATABASE_URL, rows[0].name)).rejects.toThrow('does not exist');
  const forget = control.query('DELETE FROM service_database WHERE name = $1', [rows[0].name]);
  await expect(forget).rejects.toThrow('violates foreign key constraint');
});

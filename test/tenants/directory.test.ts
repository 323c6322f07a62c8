import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { Servers } from '../../src/database/servers.js';
import { Control } from '../../src/tenants/control.js';
import { Directory } from '../../src/tenants/directory.js';
import { createScratchDatabase } from '../../src/testing/scratch-database.js';
import { postgresProgram } from '../support/postgres-programs.js';
import { connect, eventually } from '../support/server.js';

// Rows alone, written by plain SQL: that is all that another version, or an operator, would send.
let scratch, servers, control, writer;
const opened = [];
const EMPTY =
  'TRUNCATE tenant, service_database CASCADE; UPDATE installation SET maintenance = false';

beforeAll(async () => {
  scratch = await createScratchDatabase();
  servers = new Servers(scratch.url, new Map(), 8);
  control = new Control(servers);
  await control.query('SELECT');
  writer = await connect(scratch.url);
});
afterEach(async () => {
  await Promise.all(opened.splice(0).map((other) => other.end()));
  await writer.query(EMPTY);
});
afterAll(async () => {
  await Promise.all([writer.end(), servers.close()]);
  await scratch.drop();
});

/** A process that reads only when it is asked to. `read()` counts the tenants that it has fetched. */
function follower(options, afterStatement = () => {}) {
  let count = 0;
  async function query(text, values) {
    const result = await control.query(text, values);
    count += result.rows[0]?.tenants?.length ?? 0;
    await afterStatement();
    return result;
  }
  const directory = new Directory({ query }, () => {}, options);
  void directory.close();
  return Object.assign(directory, { read: () => [count, (count = 0)][0] });
}

const idOf = (n) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`;
const add = (n, slug) =>
  `INSERT INTO tenant (id, slug, name, server) VALUES ('${idOf(n)}', '${slug}', 'n', 'default')`;
const addMany = (count) =>
  writer.query(`INSERT INTO tenant (id, slug, name, server)
    SELECT ('00000000-0000-4000-8000-' || lpad(n::text, 12, '0'))::uuid, 't' || n, 'n', 'default'
    FROM generate_series(1, ${count}) n`);
const slugsOf = async (directory) => (await directory.all()).map(({ slug }) => slug);

/** The directory as its tables have it, put together without the code under test. */
async function stored() {
  const tables = ['installation', 'tenant ORDER BY slug COLLATE "C"', 'tenant_domain ORDER BY 1'];
  const [[{ maintenance }], tenants, domains, databases] = (
    await writer.query(
      [...tables, `service_database WHERE state = 'LIVE'`]
        .map((from) => `SELECT * FROM ${from}`)
        .join(';'),
    )
  ).map(({ rows }) => rows);
  const of = (rows, id) => rows.filter((row) => row.tenant_id === id);
  return {
    maintenance,
    shared: Object.fromEntries(
      of(databases, null).map(({ service, server, name }) => [service, { server, name }]),
    ),
    tenants: tenants.map(
      ({ moving_to, requests_per_second, monthly_quota, created_at, ...row }) => ({
        ...row,
        movingTo: moving_to,
        requestsPerSecond: requests_per_second,
        monthlyQuota: monthly_quota,
        createdAt: created_at,
        domains: of(domains, row.id).map(({ domain }) => domain),
        databases: Object.fromEntries(of(databases, row.id).map((own) => [own.service, own.name])),
      }),
    ),
  };
}

async function copyOf(directory) {
  const tenants = await directory.all();
  return { maintenance: directory.maintenance, shared: directory.shared, tenants };
}

test('a copy that follows the changes equals the tables, whatever is written', async () => {
  const [SLUGS, DOMAINS] = [
    ['a', 'a-b', 'ab', 'b'],
    ['x.example', 'y.example', 'z.example'],
  ];
  const [n, slug, domain] = [fc.nat(3), fc.constantFrom(...SLUGS), fc.constantFrom(...DOMAINS)];
  const id = n.map((own) => `'${idOf(own)}'`);
  const state = fc.constantFrom('SCRAP', 'LIVE', 'LIVE', 'RETIRED');
  const sql = (parts, ...values) => fc.tuple(...values).map((own) => String.raw(parts, ...own));
  const often = (arbitrary) => ({ arbitrary, weight: 3 });
  // A database's name is its service's too, so that no tenant has two for one service.
  const statement = fc.oneof(
    often(fc.tuple(n, slug).map((own) => add(...own))),
    often(sql`INSERT INTO tenant_domain VALUES ('${domain}', ${id})`),
    often(sql`INSERT INTO service_database (name, server, service, slug, tenant_id, state)
      SELECT n, 'default', n, '', ${fc.option(id)}, '${state}' FROM concat('d', ${n}) n`),
    sql`DELETE FROM tenant WHERE slug = '${slug}'`,
    sql`UPDATE tenant SET slug = '${slug}' WHERE id = ${id}`,
    sql`UPDATE tenant SET id = ${id} WHERE slug = '${slug}'`,
    sql`UPDATE tenant SET monthly_quota = ${n}, status = 'READ_ONLY' WHERE slug >= '${slug}'`,
    sql`UPDATE tenant_domain SET tenant_id = ${id} WHERE domain >= '${domain}'`,
    sql`DELETE FROM tenant_domain WHERE domain = '${domain}'`,
    sql`UPDATE service_database SET state = '${state}' WHERE name >= 'd${n}'`,
    sql`UPDATE service_database SET tenant_id = ${fc.option(id)} WHERE name >= 'd${n}'`,
    sql`DELETE FROM service_database WHERE name = 'd${n}'`,
    sql`UPDATE installation SET maintenance = ${fc.boolean()}, version = version + 1`,
  );
  const rounds = fc.array(fc.array(statement, { maxLength: 12 }), { minLength: 8, maxLength: 12 });
  const directory = follower();

  const property = fc.asyncProperty(rounds, async (all) => {
    await writer.query('DELETE FROM tenant; DELETE FROM service_database');
    for (const statements of all) {
      for (const text of statements) {
        await writer.query(text).catch((error) => expect(error.code).toMatch(/^2350[35]$/));
      }
      const expected = await stored();
      expect(await copyOf(directory)).toEqual(expected);
      for (const own of DOMAINS) {
        const owner = expected.tenants.find(({ domains }) => domains.includes(own));
        expect(await directory.byDomain(own)).toEqual(owner);
      }
      expect(await Promise.all(SLUGS.map((own) => directory.find(own)))).toEqual(
        SLUGS.map((own) => expected.tenants.find((tenant) => tenant.slug === own)),
      );
    }
    expect(await copyOf(follower())).toEqual(await copyOf(directory));
  });
  await fc.assert(property, { seed: 15, numRuns: 30 });
});

test('reads only the tenant that has changed, and none for a page', async () => {
  await addMany(50);
  const directory = follower();
  await directory.refresh();
  expect(directory.read()).toBe(50);
  await writer.query(`UPDATE tenant SET status = 'SUSPENDED' WHERE slug = 't7';
    DELETE FROM tenant WHERE slug = 't8'`);
  expect((await directory.current('t7')).status).toBe('SUSPENDED');
  expect(await directory.byId(idOf(8))).toBeUndefined();
  expect(await directory.page('t6', 2)).toMatchObject({
    tenants: [{ slug: 't7' }, { slug: 't9' }],
    total: 49,
  });
  expect(directory.read()).toBe(1);
});

test('on demand it reads only the tenants that are named, until all are needed', async () => {
  await addMany(50);
  const directory = follower({ onDemand: true });
  expect((await directory.current('T7')).id).toBe(idOf(7));
  expect(directory.read()).toBe(1);
  await writer.query(`UPDATE tenant SET name = 'new'; UPDATE installation SET maintenance = true`);
  expect((await directory.byId(idOf(8))).slug).toBe('t8');
  expect([(await directory.bySlug('t7')).name, directory.maintenance]).toEqual(['new', true]);
  expect((await directory.bySlug('t9')).id).toBe(idOf(9));
  expect(directory.read()).toBe(2 + 3);
  expect([await directory.byId('nonsense'), await directory.find('\0')]).toEqual([
    undefined,
    undefined,
  ]);
  expect(await copyOf(directory)).toEqual(await stored());
});

test('misses no change whose transaction began before one that it has seen', async () => {
  await addMany(2);
  const directory = follower();
  opened.push(await connect(scratch.url), await connect(scratch.url));
  const [slow, quick] = opened;
  // The release's triggers take no lock for this statement.
  const insert = (
    n,
  ) => `INSERT INTO service_database (name, server, service, slug, tenant_id, state)
    VALUES ('d${n}', 'default', 'blog', 't${n}', '${idOf(n)}', 'LIVE')`;
  await slow.query(`BEGIN; ${insert(1)}`);
  const second = quick.query(insert(2));
  await eventually(async () => {
    const { rows } = await writer.query('SELECT pg_blocking_pids($1) AS pids', [quick.processID]);
    expect(rows).toEqual([{ pids: [slow.processID] }]);
  });
  await directory.refresh();
  await slow.query('COMMIT');
  await second;
  expect((await directory.all()).map(({ databases }) => databases)).toEqual([
    { blog: 'd1' },
    { blog: 'd2' },
  ]);
});

test('keeps the log short, and a process that has fallen behind it reads everything', async () => {
  await writer.query(add(0, 'gone'));
  const directory = follower();
  await directory.refresh();
  await writer.query('DELETE FROM tenant');
  await addMany(10_001);
  const { rows } = await writer.query('SELECT count(*)::int FROM directory_change');
  expect(rows).toEqual([{ count: 10_000 }]);
  expect(await directory.page('', 1)).toMatchObject({ tenants: [{ slug: 't1' }], total: 10_001 });
});

test('a first read in batches shows one moment, though a slug changes hands meanwhile', async () => {
  await addMany(2100);
  const changes = [
    `DELETE FROM tenant WHERE slug = 't1'; UPDATE tenant SET slug = 't1' WHERE slug = 't2100'`,
  ];
  const directory = follower({}, () => changes.length > 0 && writer.query(changes.pop()));
  expect(await directory.page('', 2)).toMatchObject({
    tenants: [{ slug: 't1', id: idOf(2100) }, { slug: 't10' }],
    total: 2099,
  });
});

test('forgets what was truncated, and outlasts an emptied log', async () => {
  await addMany(2);
  const directory = follower();
  await directory.refresh();
  await writer.query(`TRUNCATE tenant CASCADE; ${add(1, 'new')}`);
  expect(await slugsOf(directory)).toEqual(['new']);
  await writer.query('DELETE FROM tenant; DELETE FROM directory_change');
  expect(await slugsOf(directory)).toEqual([]);
  await writer.query(add(2, 'newer'));
  expect(await slugsOf(directory)).toEqual(['newer']);
});

const [pgDump, psql] = [await postgresProgram('pg_dump'), await postgresProgram('psql')];
(pgDump && psql ? test : test.skip)(
  'follows a restore from a backup, once that is whole',
  async () => {
    await writer.query(add(1, 'kept'));
    const [tables, rows, rest] = ['pre-data', 'data', 'post-data'].map((section) =>
      execFileSync(pgDump, ['--section', section, scratch.url]),
    );
    const restore = (input) =>
      execFileSync(psql, ['-Xq', '-v', 'ON_ERROR_STOP=1', scratch.url], { input });
    await writer.query(add(2, 'lost'));
    const directory = follower();
    await directory.refresh();

    await writer.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    for (const section of [tables, rows]) {
      restore(section);
      await expect(directory.refresh()).rejects.toThrow('If it is being restored, let that finish');
      expect((await directory.bySlug('lost')).id).toBe(idOf(2));
    }
    restore(rest);
    // The log is now as long as it was, and its last entry has the same number.
    await writer.query(add(3, 'later'));
    expect(await slugsOf(directory)).toEqual(['kept', 'later']);
  },
);

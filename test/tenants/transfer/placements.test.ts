// Rowhouse has a role with CREATEDB and CREATEROLE, and the fewest connections that it accepts.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parseLocation } from '../../../src/database/space.js';
import { inDatabase } from '../../../src/tenants/databases.js';
import { createTenant } from '../../../src/tenants/lifecycle.js';
import { cloneTenant } from '../../../src/tenants/transfer/clone.js';
import { exportTenant } from '../../../src/tenants/transfer/export.js';
import { moveTenant, pruneTenant } from '../../../src/tenants/transfer/move.js';
import { restoreTenant } from '../../../src/tenants/transfer/restore.js';
import { rowhouse } from '../../support/cli.js';
import { addTag, newSlug, projectOf, release } from '../../support/fleet.js';
import { asRoot, useRole } from '../../support/migrations.js';
import { connect, eventually, startServer } from '../../support/server.js';
import { dumpOf, newFile, testWithDump } from './dump.js';
import { PARTS } from './schemas.js';

// One makes a further schema, and the other takes ids that may be the same as a neighbour has.
const kinds = Object.keys(PARTS).filter((kind) => kind !== 'lists' && kind !== 'largeObjects');
const [parts] = fc.sample(fc.tuple(...kinds.map((kind, at) => PARTS[kind](`public."É. t${at}`))), {
  seed: 15,
  numRuns: 1,
});
const service = release({ '9000_more': parts.map(({ migration }) => migration).join(';\n') });

let server, env, neighbour;
afterAll(() => server?.close());
const role = useRole();
beforeAll(async () => {
  await asRoot(`ALTER ROLE ${role.name} CREATEROLE`);
  const { url } = await role.database();
  env = { DATABASE_URL: url, ROWHOUSE_SERVER_OTHER: url, ROWHOUSE_MAX_CONNECTIONS: '4' };
  server = await startServer({ services: [service], env });
  neighbour = await create('SCHEMA');
  await run(neighbour, `SELECT lo_from_bytea(7, 'theirs'); COMMENT ON TABLE "Tag" IS 'Theirs'`);
});
afterEach(() => server.expectNothingLeased());

const create = async (placement) =>
  (await createTenant(server.fleet, { slug: newSlug(), placement })).slug;

async function locationOf(slug) {
  const { server: on, databases } = await server.fleet.directory.current(slug);
  return { server: on, name: databases.blog, ...parseLocation(databases.blog) };
}

/** As the tenant's own SQL would run. */
async function run(slug, text) {
  return inDatabase(server.fleet, await locationOf(slug), async (connection) => {
    if (connection.space) await connection.query(`SET ROLE ${connection.space.role}`);
    await connection.query('SET search_path = public');
    return (await connection.query(text)).rows;
  });
}

/** Without the time of the export, and so without the checksum. */
async function archiveOf(slug, file = newFile()) {
  expect((await exportTenant(server.fleet, slug, file)).warnings).toEqual([]);
  const text = gunzipSync(readFileSync(file)).subarray(0, -32).toString('latin1');
  return text.replace(/"exportedAt":"[^"]*"/, '');
}

testWithDump(
  "a tenant is the same, in its archive too, on its way through schemas, and no neighbour's table is touched",
  async () => {
    const slug = await create('DATABASE');
    for (const { later } of parts) await run(slug, later);
    await run(slug, `SELECT lo_from_bytea(8, 'mine')`);
    const [dump, archive] = [await dumpOf(server, slug), await archiveOf(slug)];

    const { database, space } = await locationOf(neighbour);
    const holder = await connect(process.env.ROWHOUSE_TEST_DATABASE_URL, database);
    try {
      const { rows } = await holder.query(
        `SELECT string_agg(format('%I.%I', schemaname, tablename), ', ') AS names
         FROM pg_tables WHERE tableowner = $1`,
        [space.role],
      );
      await holder.query(`BEGIN; LOCK ${rows[0].names}`);
      await moveTenant(server.fleet, slug, undefined, { placement: 'SCHEMA' });
      expect(await locationOf(slug)).toMatchObject({ server: 'default', database });
      expect(await archiveOf(slug)).toBe(archive);
      const { tenant } = await moveTenant(server.fleet, slug, 'other');
      expect(tenant).toMatchObject({ server: 'other', placement: 'SCHEMA' });
    } finally {
      await holder.end();
    }
    await moveTenant(server.fleet, slug, 'default', { placement: 'DATABASE' });
    expect(await dumpOf(server, slug)).toBe(dump);
    expect(await pruneTenant(server.fleet, slug)).toHaveLength(3);
    expect(await run(neighbour, `SELECT encode(lo_get(7), 'escape') AS data`)).toEqual([
      { data: 'theirs' },
    ]);
  },
  120_000,
);

test('a tenant in a schema is cloned and restored, and moves under writes', async () => {
  const slug = await create('SCHEMA');
  const add = (to, name) =>
    server.installation.withTenant(to, server.installation.service(), (context) =>
      addTag.run(context, name),
    );
  const tagsOf = async (of) =>
    (await run(of, 'SELECT name FROM "Tag" ORDER BY id')).map(({ name }) => name);
  await add(slug, 'first');
  const file = newFile();
  const archive = await archiveOf(slug, file);
  expect(archive).toContain('INSERT INTO "public"."Tag"');

  const { tenant: clone } = await cloneTenant(server.fleet, slug, { slug: newSlug() });
  const input = { slug: newSlug(), placement: 'SCHEMA' };
  const restored = await restoreTenant(server.fleet, input, file, {});
  for (const copy of [clone, restored]) {
    await add(copy.slug, 'own');
    expect([copy.placement, await tagsOf(copy.slug)]).toEqual(['SCHEMA', ['first', 'own']]);
  }

  const names = ['first'];
  let moved;
  const options = { env: { ...server.env, ...env }, cwd: projectOf(service) };
  const move = rowhouse(['tenant', 'move', slug, '--placement', 'database'], options);
  void move.then((outcome) => (moved = outcome));
  await eventually(async () => {
    const name = `t${names.length}`;
    names.push(name);
    await add(slug, name).catch((error) => names.push(error));
    expect(moved).toBeDefined();
  }, 90_000);
  expect([moved.stderr, moved.stdout.split('\n')[0]]).toEqual([
    '',
    `The tenant "${slug}" is on the server "default", in a database of its own.`,
  ]);
  expect(await tagsOf(slug)).toEqual(names);
}, 120_000);

test('what a schema cannot hold is refused by name', async () => {
  const slug = await create('DATABASE');
  const clone = () => cloneTenant(server.fleet, slug, { slug: newSlug(), placement: 'SCHEMA' });
  await run(slug, 'SELECT lo_create(7), lo_create(9)');
  const { database } = await locationOf(neighbour);
  await expect(clone()).rejects.toThrow(
    `This copy needs a database of its own: its large objects keep their ids, and another tenant or an unpruned copy in ${database} has 7. Use --placement database.`,
  );
  await run(slug, 'CREATE SCHEMA billing; CREATE SEQUENCE billing.invoice');
  await expect(clone()).rejects.toThrow('"billing"."invoice" is in a further schema, "billing"');
});

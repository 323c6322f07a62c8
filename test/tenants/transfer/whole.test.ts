// `pg_dump` is the oracle. Rowhouse has a role with CREATEDB and no more, unless a test says otherwise.
import fc from 'fast-check';
import { newSlug, release, restore, sqlOf } from '../../support/fleet.js';
import { asRoot, useRole } from '../../support/migrations.js';
import { startServer } from '../../support/server.js';
import { WAYS, dumpOf, newFile, testWithDump } from './dump.js';
import { schemas } from './schemas.js';
import { exportTenant } from '../../../src/tenants/transfer/export.js';
import { deleteTenant } from '../../../src/tenants/lifecycle.js';

const role = useRole();
let server;
afterEach(() => server?.close());

async function start(migration, url) {
  url ??= (await role.database()).url;
  const env = { DATABASE_URL: url, ROWHOUSE_SERVER_OTHER: url, ROWHOUSE_MAX_CONNECTIONS: '4' };
  server = await startServer({ services: [release({ '9000_more': migration })], env });
  return server.createTenant();
}

/** `pg_dump` tells only whether a materialized view is populated. */
const viewsOf = (slug) =>
  sqlOf(
    server,
    slug,
    `SELECT matviewname, query_to_xml(format('TABLE %I.%I', schemaname, matviewname), true, true, '')::text
     FROM pg_matviews WHERE ispopulated ORDER BY 1`,
  );

async function expectWholeCopies(slug) {
  const [dump, views] = [await dumpOf(server, slug), await viewsOf(slug)];
  for (const copy of Object.values(WAYS)) {
    const copied = await copy(server, slug);
    expect(await dumpOf(server, copied)).toBe(dump);
    expect(await viewsOf(copied)).toEqual(views);
  }
  await server.expectNothingLeased();
}

const FAILED_ATTEMPTS = String.raw`
  INSERT INTO _prisma_migrations (id, checksum, migration_name, logs, rolled_back_at)
  SELECT n, '', '9000_more', repeat(E'"a",\n\\.\n', n * 37 % 150), now() FROM generate_series(1, 99) n`;

testWithDump.each(fc.sample(schemas, { seed: 13, numRuns: 3 }))(
  'a restore, a clone and a move have the dump of their source, for generated schema %#',
  async ({ migration, later }) => {
    const tenant = await start(migration);
    for (const statements of later) await tenant.sql(statements);
    await tenant.sql(`INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('a', 'a', 'a')`);
    await tenant.sql(FAILED_ATTEMPTS);
    await expectWholeCopies(tenant.slug);
  },
  120_000,
);

testWithDump("they carry an extension's configuration, and not its own rows", async () => {
  // What an extension's script does. No extension that comes with PostgreSQL has such a table.
  const migration = `CREATE EXTENSION tcn;
    CREATE TABLE unit (id serial PRIMARY KEY, name text, built_in boolean);
    INSERT INTO unit (name, built_in) VALUES ('metre', true), ('seeded', false);
    ALTER EXTENSION tcn ADD TABLE unit; ALTER EXTENSION tcn ADD SEQUENCE unit_id_seq;
    UPDATE pg_extension SET extconfig = ARRAY['unit', 'unit_id_seq']::regclass[],
      extcondition = ARRAY['WHERE NOT built_in', ''] WHERE extname = 'tcn'`;
  const url = new URL(process.env.ROWHOUSE_TEST_DATABASE_URL);
  url.pathname = (await role.database()).name;
  const tenant = await start(migration, url.href);
  await tenant.sql(`DELETE FROM unit WHERE name = 'seeded';
    INSERT INTO unit (name, built_in) VALUES ('furlong', false)`);
  await expectWholeCopies(tenant.slug);
  expect(await sqlOf(server, tenant.slug, 'SELECT id, name FROM unit ORDER BY id')).toEqual([
    { id: 1, name: 'metre' },
    { id: 3, name: 'furlong' },
  ]);
  for (const { slug } of await server.fleet.directory.all()) await deleteTenant(server.fleet, slug);
});

testWithDump('rows that a forced policy hides stop a copy, and are restored past it', async () => {
  const tenant = await start(`CREATE TABLE note (n int PRIMARY KEY, up int REFERENCES note);
    INSERT INTO note VALUES (1, 1);
    ALTER TABLE note ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`);
  await asRoot('INSERT INTO note VALUES (2, 1)', tenant.database);
  for (const copy of Object.values(WAYS)) {
    await expect(copy(server, tenant.slug)).rejects.toThrow(
      `Row-level security may hide rows of note from Rowhouse, so no copy would be whole. Have a superuser run: ALTER ROLE ${role.name} BYPASSRLS`,
    );
  }
  const file = newFile();
  await asRoot(`ALTER ROLE ${role.name} BYPASSRLS`);
  await exportTenant(server.fleet, tenant.slug, file).finally(() =>
    asRoot(`ALTER ROLE ${role.name} NOBYPASSRLS`),
  );
  const { slug } = await restore(server, newSlug(), file);
  expect(await dumpOf(server, slug)).toBe(await dumpOf(server, tenant.slug));
});

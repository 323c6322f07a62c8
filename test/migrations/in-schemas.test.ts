import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Installation } from '../../src/app/installation.js';
import { parseLocation } from '../../src/database/space.js';
import { createLog } from '../../src/log.js';
import { blog } from '../../src/services/blog/service.js';
import { readConfig } from '../../src/settings/config.js';
import { fleetDrift } from '../../src/tenants/drift.js';
import { createTenant, deleteTenant } from '../../src/tenants/lifecycle.js';
import { migrateFleet } from '../../src/tenants/rollout.js';
import { tempFolder } from '../support/cli.js';
import { asRoot, useRole } from '../support/migrations.js';
import { eventually } from '../support/server.js';

const role = useRole();
const opened = [];
beforeEach(() => asRoot(`ALTER ROLE ${role.name} CREATEROLE`));
afterEach(() => Promise.all(opened.splice(0).map((installation) => installation.close())));

/** A release with these migrations. `control` is that of an earlier one. */
async function release(files, control) {
  const migrations = tempFolder();
  for (const [index, text] of files.entries()) {
    mkdirSync(join(migrations, `m${index + 1}`));
    writeFileSync(join(migrations, `m${index + 1}`, 'migration.sql'), text);
  }
  control ??= await role.database();
  const secret = 's'.repeat(32);
  const config = readConfig({
    DATABASE_URL: control.url,
    ROWHOUSE_PLACEMENT: 'schema',
    ROWHOUSE_SECRET: secret,
    ROWHOUSE_ADMIN_TOKEN: secret,
  });
  const { resolvers, database } = blog;
  const service = { name: 'own', path: '/graphql', resolvers, database, migrations };
  const installation = await Installation.open([service], config, createLog(config, 'stderr'));
  opened.push(installation);
  const { fleet } = installation;
  return {
    control,
    fleet,
    installation,
    create: (slug, more) => createTenant(fleet, { slug, ...more }),
    sql: (slug, text) =>
      installation.withTenant(slug, installation.service(), ({ prisma }) =>
        prisma.$queryRawUnsafe(text),
      ),
  };
}

// First, while it has no roles yet.
test('a role that may not make roles is told what it needs', async () => {
  const { create, fleet } = await release(['CREATE TABLE first (id int)']);
  await asRoot(`ALTER ROLE ${role.name} NOCREATEROLE`);
  await expect(create('a')).rejects.toThrow(`ALTER ROLE ${role.name} CREATEROLE`);
  expect(await fleet.directory.all()).toEqual([]);
});

const DUMP = `SELECT pg_catalog.set_config('search_path', '', false);
  CREATE SCHEMA IF NOT EXISTS "public";
  CREATE EXTENSION IF NOT EXISTS citext WITH SCHEMA public;
  CREATE TYPE public.mood AS ENUM ('calm');
  CREATE SEQUENCE public.ids;
  CREATE TABLE public.note (id int DEFAULT nextval('public.ids'::regclass), text public.citext, mood public.mood);
  CREATE FUNCTION public.total() RETURNS bigint LANGUAGE sql SET search_path = public AS 'SELECT count(*) FROM note';
  INSERT INTO public.note (text) VALUES ('See public.example.com');`;
const LATER = [
  `CREATE EXTENSION pg_trgm; CREATE INDEX by_text ON note USING gin ((text::text) gin_trgm_ops);
   DO $$ BEGIN
     IF NOT EXISTS (SELECT FROM pg_indexes WHERE schemaname = 'public' AND indexname = 'by_id') THEN
       EXECUTE 'CREATE INDEX by_id ON public.note (id)';
     END IF;
   END $$`,
  'CREATE INDEX CONCURRENTLY by_mood ON "public".note (mood) WHERE id > 0',
];

test("a stranger's history builds each tenant alike, and migrates them side by side", async () => {
  const first = await release([DUMP]);
  await Promise.all(['a', 'b', 'c'].map((slug) => first.create(slug)));
  const next = await release([DUMP, ...LATER], first.control);

  await migrateFleet(next.fleet, { slugs: ['a'] });
  const lagging = await fleetDrift(next.fleet);
  expect(lagging.map(({ pending, drift }) => [pending, drift])).toEqual([
    [[], []],
    [['m2', 'm3'], []],
    [['m2', 'm3'], []],
  ]);
  expect((await migrateFleet(next.fleet)).map(({ applied, error }) => error ?? applied)).toEqual([
    [],
    ['m2', 'm3'],
    ['m2', 'm3'],
  ]);
  await deleteTenant(next.fleet, 'a');
  await next.sql('b', 'DROP INDEX by_mood');

  expect((await fleetDrift(next.fleet)).map(({ drift }) => drift.map(({ name }) => name))).toEqual([
    ['public.by_mood'],
    [],
  ]);
  expect(
    await next.sql('c', `SELECT id, text::text, total()::int FROM note WHERE text ~ 'SEE'`),
  ).toEqual([{ id: 1, text: 'See public.example.com', total: 1 }]);
});

test('a history that does not fit into one transaction is applied file by file', async () => {
  const { create, sql } = await release([
    `CREATE TYPE mood AS ENUM ('calm')`,
    `ALTER TYPE mood ADD VALUE 'glad'`,
    'CREATE TABLE note (mood mood); CREATE PROCEDURE pause() LANGUAGE plpgsql AS $$ BEGIN COMMIT; END $$',
    `CALL pause(); INSERT INTO note VALUES ('glad')`,
  ]);
  await create('a');
  expect(await sql('a', 'SELECT mood::text FROM note')).toEqual([{ mood: 'glad' }]);
});

const UNSCOPED = `DO $$ BEGIN
  IF NOT EXISTS (SELECT FROM pg_constraint WHERE conname = 'positive') THEN
    ALTER TABLE note ADD CONSTRAINT positive CHECK (id > 0);
  END IF;
END $$`;
const NOTE = 'CREATE TABLE note (id int)';

test.each([
  [UNSCOPED, 'These would differ:\n  missing constraint positive on public.note'],
  [
    'CREATE SCHEMA sales; CREATE TABLE sales.deal (id int PRIMARY KEY)',
    'These are outside "public", and would be missing:\n  schema sales\n  table sales.deal',
  ],
  [
    'CREATE EXTENSION citext; DROP EXTENSION citext',
    'Migration m2 failed: must be owner of extension',
  ],
  ['GRANT USAGE ON SCHEMA public TO PUBLIC', 'A migration grants its schema to PUBLIC'],
  [
    `DO $$ DECLARE s text := 'public'; BEGIN
      PERFORM FROM information_schema.columns WHERE table_schema = s; END $$`,
    'Migration m2 failed: the SQL filters the catalog by schema',
  ],
])('a service is refused by name for %j, and keeps a database each', async (file, reason) => {
  const { create, control } = await release([NOTE, file]);
  await expect(create('a')).rejects.toThrow(
    `The service "own" needs a database for each tenant: its migrations do not work in a schema. ${reason}`,
  );
  expect(await control.sql('SELECT name FROM service_database')).toEqual([]);
  const { databases } = await create('a', { placement: 'DATABASE' });
  expect(parseLocation(databases.own).space).toBeUndefined();
});

test('a later migration that does not fit is applied to no tenant', async () => {
  const first = await release([NOTE]);
  await first.create('large', { placement: 'DATABASE' });
  await first.create('small');
  const { fleet } = await release([NOTE, UNSCOPED], first.control);
  expect((await migrateFleet(fleet)).map(({ applied, error }) => [applied, error])).toEqual([
    [[], expect.stringContaining('missing constraint positive')],
    [[], expect.stringContaining('missing constraint positive')],
  ]);
});

test('what a neighbour at another version makes a migration leave out is told', async () => {
  // Alone, each tenant has dropped its constraint before the next looks for it.
  const copying = `DO $$ BEGIN IF EXISTS (SELECT FROM pg_constraint WHERE conname = 'positive'
    AND conrelid = 'note'::regclass) THEN CREATE INDEX seen ON note (id); END IF; END $$`;
  const { create, sql } = await release([
    `${NOTE}; ${UNSCOPED}`,
    copying,
    'ALTER TABLE note DROP CONSTRAINT IF EXISTS positive',
  ]);
  await create('a');
  await sql('a', 'ALTER TABLE note ADD CONSTRAINT positive CHECK (id > 0)');
  await expect(create('b')).rejects.toThrow(
    'differs from a database of its own:\n  missing index public.seen',
  );
});

test('a migration finds an extension that a neighbour installs while it runs', async () => {
  const first = await release([NOTE]);
  for (const slug of ['a', 'b']) await first.create(slug);
  const { fleet } = await release(
    [
      NOTE,
      'ALTER TABLE note ADD n int; CREATE EXTENSION citext; ALTER TABLE note ADD t public.citext',
    ],
    first.control,
  );
  let later;
  await first.installation.withTenant('b', first.installation.service(), async ({ prisma }) => {
    await prisma.$executeRaw`SELECT FROM note`;
    later = migrateFleet(fleet, { slugs: ['b'] });
    const waiting = `SELECT pid FROM pg_locks WHERE relation = 'note'::regclass AND NOT granted`;
    await eventually(async () => expect(await prisma.$queryRawUnsafe(waiting)).toHaveLength(1));
    await migrateFleet(fleet, { slugs: ['a'] });
  });
  expect(await later).toEqual([{ tenant: 'b', service: 'own', applied: ['m2'] }]);
});

import { createTenant } from '../../src/tenants/lifecycle.js';
import { fleetStatus, migrateFleet } from '../../src/tenants/rollout.js';
import { rowhouse } from '../support/cli.js';
import { contentsOf, killedAfter, projectOf, release } from '../support/fleet.js';
import { codeOf, eventually, startServer } from '../support/server.js';

const COUNT = '{ posts { totalCount } }';
const EMPTY = { data: { posts: { totalCount: 0 } } };
const NOTES = { '9001_notes': 'CREATE TABLE note (id int); INSERT INTO note VALUES (1);' };
const UNIQUE = {
  '9001_unique': `CREATE TABLE note (id int);
BEGIN;
UPDATE "Tag" SET slug = upper(slug);
COMMIT;
CREATE UNIQUE INDEX one_name ON "Tag" (name);`,
};
const TWINS = `INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('a', 'twin', 'a'), ('b', 'twin', 'b')`;

let old, acme, globex;
const later = [];
beforeEach(async () => {
  old = await startServer({ services: [release()] });
  [acme, globex] = await Promise.all([old.createTenant('acme'), old.createTenant('globex')]);
});
afterEach(async () => {
  for (const server of [...later.splice(0), old]) {
    await server.expectNothingLeased().finally(() => server.close());
  }
});

/** A process of another release, beside the old one. */
async function deploy(further, ...more) {
  const env = { ...old.env, ROWHOUSE_MAX_CONNECTIONS: '4' };
  later.push(await startServer({ services: [release(further), ...more], env }));
  return later.at(-1);
}

const ask = async (server, slug) => (await server.post({ 'x-tenant': slug }, COUNT)).body;
const outcome = (tenant, detail) => ({ tenant, service: 'blog', ...detail });

test('rolls out in stages: behind is refused, ahead is served', async () => {
  const next = await deploy(NOTES);
  const refused = await next.post({ 'x-tenant': 'acme' }, COUNT);
  expect([refused.status, codeOf(refused.body)]).toEqual([503, 'MIGRATION_PENDING']);
  expect(refused.body.errors[0].message).toContain('Run: rowhouse migrate --tenant acme');

  expect(await migrateFleet(next.fleet, { slugs: ['acme', 'ACME'] })).toEqual([
    outcome('acme', { applied: ['9001_notes', 'audit_triggers'] }),
  ]);
  expect(await acme.sql('SELECT id FROM public.note')).toEqual([{ id: 1 }]);
  expect([await ask(next, 'acme'), await ask(old, 'acme')]).toEqual([EMPTY, EMPTY]);
  expect(codeOf(await ask(next, 'globex'))).toBe('MIGRATION_PENDING');

  // The old release leaves alone what the new one has set up.
  expect(await migrateFleet(old.fleet, { slugs: ['acme'] })).toEqual([
    outcome('acme', { applied: [] }),
  ]);
  expect(await fleetStatus(old.fleet, { slugs: ['acme'] })).toEqual([
    outcome('acme', { pending: [], failed: [], edited: [], ahead: ['9001_notes'] }),
  ]);
});

test('leaves a tenant that fails as it was, goes on with the rest, and resumes', async () => {
  await acme.sql(TWINS);
  const before = await contentsOf(old, 'acme');
  const options = { env: old.env, cwd: projectOf(release(UNIQUE)) };
  const failure = 'could not create unique index "one_name"';
  expect(await rowhouse(['migrate', '--concurrency', '1'], options)).toEqual({
    status: 1,
    stdout: 'Migrated 1 database; 0 up to date.\n',
    stderr: `1 database failed. Mend the cause and run again.
  acme (blog): Migration 9001_unique failed: ${failure}\n`,
  });
  // PostgreSQL rolls no sequence back, and the UPDATE has drawn ids for the audit trail.
  const sequences = before.sequences.with(-1, 'audit_entry_id_seq 4');
  expect(await contentsOf(old, 'acme')).toEqual({ ...before, sequences });
  expect(await rowhouse(['migrate', 'status'], options)).toEqual({
    status: 1,
    stderr: `audit_triggers is a step of Rowhouse's own, and has no folder. It renews the audit triggers after each migration, also one that Prisma has applied.
A tenant that is behind refuses requests until you run: rowhouse migrate\n`,
    stdout: `TENANT  SERVICE  STATE    MIGRATION
acme    blog     failed   9001_unique: ${failure}
acme    blog     pending  audit_triggers\n`,
  });

  await acme.sql(`DELETE FROM "Tag" WHERE slug = 'b'`);
  expect(await migrateFleet((await deploy(UNIQUE)).fleet)).toEqual([
    outcome('acme', { applied: ['9001_unique', 'audit_triggers'] }),
    outcome('globex', { applied: [] }),
  ]);
});

test('applies a migration once when two processes run it, or one is killed', async () => {
  const [one, two] = [await deploy(NOTES), await deploy(NOTES)];
  await killedAfter(one, /CREATE TABLE note/, (fleet) => migrateFleet(fleet));
  const progress = [];
  const runs = await Promise.all([
    migrateFleet(one.fleet, { onProgress: (...step) => progress.push(step.join('/')) }),
    migrateFleet(two.fleet),
  ]);
  expect(runs.flat().filter(({ error }) => error)).toEqual([]);
  expect(runs.flat().filter(({ applied }) => applied.includes('9001_notes'))).toHaveLength(2);
  expect(await globex.sql('SELECT id FROM note')).toEqual([{ id: 1 }]);
  expect(progress).toEqual(['1/2', '2/2']);
});

test('reports a migration that was edited after it was applied', async () => {
  await migrateFleet((await deploy(NOTES)).fleet, { slugs: ['acme'] });
  const edited = await deploy({ '9001_notes': 'CREATE TABLE note (id bigint);' });
  expect(await fleetStatus(edited.fleet)).toEqual([
    outcome('acme', { pending: [], failed: [], edited: ['9001_notes'], ahead: [] }),
    outcome('globex', {
      pending: ['9001_notes', 'audit_triggers'],
      failed: [],
      edited: [],
      ahead: [],
    }),
  ]);
});

test('builds an index concurrently, from two processes, and again after it has failed', async () => {
  const further = {
    '9001_index': `-- rowhouse:no-transaction
CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS "one name" ON "Tag" (name);`,
  };
  const [one, two] = [await deploy(further), await deploy(further)];
  await acme.sql(TWINS);
  const [failed] = await migrateFleet(one.fleet, { slugs: ['acme'] });
  expect(failed.error).toContain('could not create unique index');

  await acme.sql(`DELETE FROM "Tag" WHERE slug = 'b'`);
  const runs = await Promise.all([migrateFleet(one.fleet), migrateFleet(two.fleet)]);
  expect(runs.flat().filter(({ error }) => error)).toEqual([]);
  const valid = `SELECT indisvalid FROM pg_index WHERE indexrelid = '"one name"'::regclass`;
  for (const tenant of [acme, globex]) {
    expect(await tenant.sql(valid)).toEqual([{ indisvalid: true }]);
  }
});

test('adds the databases of new services, for each tenant or for all', async () => {
  const next = await deploy(
    {},
    { ...release(), name: 'news', path: '/news', routes: [] },
    { ...release(), name: 'manual', path: '/manual', routes: [], shared: true },
  );
  const outcomes = await migrateFleet(next.fleet);
  expect(
    outcomes.map(({ tenant, service, applied, error }) => [
      tenant,
      service,
      error ?? applied.length > 0,
    ]),
  ).toEqual([
    [null, 'manual', true],
    ['acme', 'blog', false],
    ['acme', 'news', true],
    ['globex', 'blog', false],
    ['globex', 'news', true],
  ]);
  const { databases } = await createTenant(next.fleet, { slug: 'initech' });
  expect(Object.keys(databases).sort()).toEqual(['blog', 'news']);
  await eventually(async () => expect(await ask(old, 'initech')).toEqual(EMPTY));
});

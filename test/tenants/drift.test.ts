import { describeDifference } from '../../src/migrations/shape.js';
import { fleetDrift } from '../../src/tenants/drift.js';
import { fence } from '../../src/tenants/transfer/fence.js';
import { inDatabase } from '../../src/tenants/databases.js';
import { rowhouse } from '../support/cli.js';
import { watching } from '../support/fleet.js';
import { migrationOf } from '../../src/migrations/files.js';
import { inSchemas } from '../support/placement.js';
import { sql, useServer } from '../support/server.js';

const server = useServer();
const control = (text, values) => sql(server.env.DATABASE_URL, null, text, values);

async function driftOf({ slug }, fleet = server.fleet) {
  const [{ drift, error }] = await fleetDrift(fleet, { slugs: [slug] });
  return error ?? drift?.map(describeDifference);
}

/** The fleet as a release with other migrations of the blog would see it. */
function withMigrations(change) {
  const [
    {
      tracks: [own, core],
      ...blueprint
    },
  ] = server.fleet.blueprints;
  const tracks = [{ ...own, migrations: change(own.migrations) }, core];
  return { ...server.fleet, blueprints: [{ ...blueprint, tracks }] };
}

test('builds the reference once, and leaves no scratch database', async () => {
  const tenants = [await server.createTenant(), await server.createTenant()];
  let made = 0;
  await watching(
    server,
    /^CREATE DATABASE/,
    () => made++,
    async (fleet) => {
      expect(await Promise.all(tenants.map((tenant) => driftOf(tenant, fleet)))).toEqual([[], []]);
      expect(await driftOf(tenants[0], fleet)).toEqual([]);
    },
  );
  // The first tenant in a schema has needed it already, for the trial whose verdict is kept beside it.
  expect(made).toBe(inSchemas ? 0 : 1);
  expect(await control('SELECT FROM reference_shape')).toHaveLength(inSchemas ? 2 : 1);
  expect(await control('SELECT FROM service_database WHERE tenant_id IS NULL')).toEqual([]);
});

test('compares a tenant that is behind with the migrations that it has had', async () => {
  const tenant = await server.createTenant();
  await tenant.sql('CREATE TABLE by_hand ()');
  const next = withMigrations((all) => [...all, migrationOf('next', 'CREATE TABLE next ()')]);
  expect(await driftOf(tenant, next)).toEqual(['extra table public.by_hand']);
});

test('says that it cannot tell for a tenant that is ahead', async () => {
  const { slug } = await server.createTenant();
  const [outcome] = await fleetDrift(
    withMigrations((all) => all.slice(0, -1)),
    { slugs: [slug] },
  );
  expect(outcome).toMatchObject({ ahead: [expect.any(String)], drift: null });
});

test('takes the fence for drift only if no move has begun', async () => {
  const tenant = await server.createTenant();
  await inDatabase(server.fleet, { server: 'default', name: tenant.database }, fence);
  expect(await driftOf(tenant)).toContain('extra function rowhouse.refuse_write()');
  await control(`UPDATE tenant SET moving_to = 'eu' WHERE id = $1`, [tenant.id]);
  expect(await driftOf(tenant)).toEqual([]);
});

test('the command names each object and exits with 1', async () => {
  const [clean, drifted] = [await server.createTenant(), await server.createTenant()];
  await drifted.sql(
    'CREATE INDEX by_hand ON rowhouse.job (name); ALTER TABLE rowhouse.job DROP actor',
  );
  const status = ({ slug }, ...flags) =>
    rowhouse(['migrate', 'status', '--drift', '--tenant', slug, ...flags], { env: server.env });
  const [fine, text, json] = await Promise.all([
    status(clean),
    status(drifted),
    status(drifted, '--json'),
  ]);
  expect(fine).toMatchObject({
    status: 0,
    stdout: '1 database, all up to date and without drift.\n',
  });
  expect([text.status, json.status]).toEqual([1, 1]);
  expect(
    text.stdout
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(/ {2,}/)),
  ).toEqual([
    [drifted.slug, 'blog', 'missing', 'column rowhouse.job.actor'],
    [drifted.slug, 'blog', 'extra', 'index rowhouse.by_hand'],
  ]);
  expect(JSON.parse(json.stdout)[0].drift[0]).toEqual({
    change: 'missing',
    kind: 'column',
    name: 'rowhouse.job.actor',
    table: 'rowhouse.job',
    expected: 'text',
    actual: null,
  });
});

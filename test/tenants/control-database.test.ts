import { createApp } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { rowhouse } from '../support/cli.js';
import { release } from '../support/fleet.js';
import { asRoot, useRole } from '../support/migrations.js';
import { connect, startServer } from '../support/server.js';

const role = useRole();
const SECRETS = { ROWHOUSE_SECRET: 's'.repeat(32), ROWHOUSE_ADMIN_TOKEN: 't'.repeat(32) };
const RELATIONS = 'SELECT relname FROM pg_class WHERE oid >= 16384 ORDER BY 1';

async function tenantsAt(env) {
  const app = await createApp({ services: [blog], env: { ...SECRETS, ...env } });
  return app.tenants().finally(() => app.close());
}

test("refuses an app's own database, unchanged, and takes another beside it", async () => {
  const [theirs, ours] = [await role.database(), await role.database()];
  await theirs.migrate('CREATE TABLE "User" ()');
  const before = await theirs.sql(RELATIONS);
  const env = { ...SECRETS, DATABASE_URL: theirs.url };
  const refusal =
    /not Rowhouse's: "User", _prisma_migrations\. Nothing was changed.*ROWHOUSE_DATABASE_URL/;
  await expect(createApp({ services: [blog], env })).rejects.toThrow(refusal);
  expect(await rowhouse(['tenant', 'list'], { env })).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(refusal),
  });
  expect(await tenantsAt({ ...env, ROWHOUSE_DATABASE_URL: ours.url })).toEqual([]);
  expect(await theirs.sql(RELATIONS)).toEqual(before);
});

test("minds neither an extension's tables, nor any in a database that is its own", async () => {
  const { name, url, sql } = await role.database();
  await asRoot(
    'CREATE EXTENSION citext; CREATE TABLE srs (); ALTER EXTENSION citext ADD TABLE srs',
    name,
  );
  expect(await tenantsAt({ DATABASE_URL: url })).toEqual([]);
  await sql('CREATE TABLE notes ()');
  expect(await tenantsAt({ ROWHOUSE_DATABASE_URL: url, DATABASE_URL: 'prisma://x' })).toEqual([]);
});

test("names the grants that it needs in another role's database", async () => {
  const { name, url } = await role.database('');
  const grants = `GRANT USAGE, CREATE ON SCHEMA public TO ${role.name}; GRANT CREATE ON DATABASE ${name} TO ${role.name};`;
  await expect(tenantsAt({ DATABASE_URL: url })).rejects.toThrow(grants);
  await asRoot(grants, name);
  expect(await tenantsAt({ DATABASE_URL: url })).toEqual([]);
});

test('takes an extension that needs a superuser from the template', async () => {
  const [control, template] = [await role.database(), await role.database('')];
  const services = [
    release({ '9001_x': `CREATE EXTENSION dblink; COMMENT ON EXTENSION dblink IS 'x'` }),
  ];
  async function create(ROWHOUSE_TEMPLATE_DATABASE, ...slugs) {
    const env = { DATABASE_URL: control.url, ROWHOUSE_TEMPLATE_DATABASE };
    const server = await startServer({ services, env });
    return Promise.all(slugs.map((slug) => server.createTenant(slug))).finally(server.close);
  }
  await expect(create(undefined, 'one')).rejects.toThrow(
    /extension "dblink".*ROWHOUSE_TEMPLATE_DATABASE/,
  );
  await expect(create('missing', 'one')).rejects.toThrow('Create it on each server');
  await expect(create(template.name, 'one')).rejects.toThrow('IS_TEMPLATE true');
  await asRoot(
    `CREATE EXTENSION dblink; ALTER DATABASE ${template.name} IS_TEMPLATE true`,
    template.name,
  );
  const visitor = await connect(template.url);
  await expect(create(template.name, 'one')).rejects.toThrow('ALLOW_CONNECTIONS false');
  await visitor.end();
  expect(await create(template.name, 'one', 'two')).toHaveLength(2);
}, 180_000);

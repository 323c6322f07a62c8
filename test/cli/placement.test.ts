import { createDemoTenants } from '../../src/cli/demo.js';
import { readMigrations } from '../../src/migrations/files.js';
import { migrate } from '../../src/migrations/migrate.js';
import { packagePath } from '../../src/paths.js';
import { blog } from '../../src/services/blog/service.js';
import { startTestServer } from '../../src/testing/index.js';
import { attachTenant } from '../../src/tenants/attach/attach.js';
import { dataOf } from '../support/blog.js';
import { rowhouse } from '../support/cli.js';
import { release } from '../support/fleet.js';
import { asRoot, useRole } from '../support/migrations.js';
import { sql, startServer, useServer } from '../support/server.js';

const role = useRole();
const COUNT = '{ posts { totalCount } }';
const IN_DATABASE = 'has a database of its own.';
const IN_SCHEMA = 'has a schema in a common database.';

describe('choosing a placement', () => {
  const server = useServer();
  const run = (...args) => rowhouse(['tenant', ...args], { env: server.env });

  test('the demo has a tenant of each kind, and says so each time', async () => {
    const lines = [`acme ${IN_DATABASE}`, `globex ${IN_SCHEMA}`];
    expect(await createDemoTenants(server.installation)).toEqual(lines);
    expect(await createDemoTenants(server.installation)).toEqual(lines);
    expect((await server.post({ 'x-tenant': 'globex' }, COUNT)).body).toEqual({
      data: { posts: { totalCount: 3 } },
    });
  });

  test('the command takes one, refuses any other, and lists them', async () => {
    const [made, refused] = await Promise.all([
      run('create', 'initech', '--placement', 'schema'),
      run('create', 'hooli', '--placement', 'table'),
    ]);
    expect(made).toEqual({ status: 0, stdout: 'Created the tenant "initech".\n', stderr: '' });
    expect(refused).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('Expected database or schema.'),
    });
    expect((await run('list')).stdout.split('\n')).toEqual([
      'SLUG     STATUS  SERVER   DOMAINS  PLACEMENT',
      'acme     ACTIVE  default           DATABASE',
      'globex   ACTIVE  default           SCHEMA',
      'initech  ACTIVE  default           SCHEMA',
      '',
    ]);
  });

  test.each([
    ['SCHEMA', 'SCHEMA', /^t\d+_/],
    [null, 'DATABASE', /^public$/],
  ])(
    'for %s, the admin service names the real database and schema',
    async (asked, placement, pattern) => {
      const { createTenant: tenant } = dataOf(
        await server.admin(
          `mutation ($input: CreateTenantInput!) {
          createTenant(input: $input) { placement databases { name schema pendingMigrations } } }`,
          { input: { slug: placement, placement: asked } },
        ),
      );
      expect(tenant).toEqual({
        placement,
        databases: [
          {
            name: expect.any(String),
            schema: expect.stringMatching(pattern),
            pendingMigrations: [],
          },
        ],
      });
      const [{ name, schema }] = tenant.databases;
      expect(name).toMatch(/^\w+$/);
      expect(await sql(server.env.DATABASE_URL, name, `TABLE ${schema}."Post"`)).toEqual([]);
    },
  );
});

test('a test server has either placement, and drops its common databases', async () => {
  const server = await startTestServer({ services: [blog], env: { ROWHOUSE_PLACEMENT: 'schema' } });
  const placeOf = (tenant) =>
    tenant.work(async ({ prisma }) => {
      const [row] =
        await prisma.$queryRaw`SELECT current_database()::text AS name, current_schema()::text AS schema`;
      return row;
    });
  let places;
  try {
    const tenants = [
      await server.createTenant(),
      await server.createTenant('own', { placement: 'DATABASE' }),
    ];
    places = await Promise.all(tenants.map(placeOf));
    await expect(server.createTenant('x', { placement: 'table' })).rejects.toThrow(
      'must be DATABASE or SCHEMA',
    );
  } finally {
    await server.close();
  }
  expect(places).toEqual([
    { name: expect.stringMatching(/^rh_common_blog_/), schema: expect.stringMatching(/^t1_/) },
    { name: expect.stringMatching(/^rh_own_blog_/), schema: 'public' },
  ]);
  const names = places.map(({ name }) => `'${name}'`).join();
  expect(await asRoot(`SELECT datname FROM pg_database WHERE datname IN (${names})`)).toEqual([]);
});

test('an attached tenant has a database, whatever the default', async () => {
  const [control, theirs] = [await role.database(), await role.database()];
  await migrate(await theirs.open(), [
    { schema: 'public', migrations: readMigrations(packagePath('prisma/blog/migrations')) },
  ]);
  const server = await startServer({
    env: { DATABASE_URL: control.url, ROWHOUSE_PLACEMENT: 'schema' },
  });
  const tenant = await attachTenant(server.fleet, { slug: 'old', database: theirs.name }).finally(
    server.close,
  );
  expect(tenant).toMatchObject({ placement: 'DATABASE', databases: { blog: theirs.name } });
});

test.each([
  ['role', /CREATEROLE/, async () => ({ env: { DATABASE_URL: (await role.database()).url } })],
  [
    'service',
    /needs a database for each tenant/,
    () => ({ services: [release({ '9001_open': 'GRANT USAGE ON SCHEMA public TO PUBLIC' })] }),
  ],
])(
  'the demo does without a schema that the %s does not allow, and says why',
  async (_, reason, options) => {
    const server = await startServer(await options());
    const lines = await createDemoTenants(server.installation).finally(server.close);
    expect(lines).toEqual([
      `acme ${IN_DATABASE}`,
      expect.stringContaining(`globex ${IN_DATABASE} It cannot have a schema.`),
    ]);
    expect(lines[1]).toMatch(reason);
  },
);

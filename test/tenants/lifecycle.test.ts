import { request as httpRequest } from 'node:http';
import { json } from 'node:stream/consumers';
import { createTenant, deleteTenant, setMaintenance } from '../../src/tenants/lifecycle.js';
import { pruneTenant } from '../../src/tenants/transfer/move.js';
import { CreatePost, Feed, Login } from '../generated/blog.js';
import { PASSWORD, dataOf, signUp } from '../support/blog.js';
import { killedAfter, locationsOf, newSlug } from '../support/fleet.js';
import { inSchemas } from '../support/placement.js';
import { codeOf, eventually, request, sql, startServer, useServer } from '../support/server.js';

const server = useServer();
const databases = (slug) => locationsOf(server, slug);
const MAKING = inSchemas ? /^\s*CREATE SCHEMA \S+ AUTHORIZATION/m : /^CREATE DATABASE/;

const CREATE = `mutation($input: CreateTenantInput!) { createTenant(input: $input) {
  slug name domains status server databases { service pendingMigrations } } }`;
const UPDATE = `mutation($slug: String!, $input: UpdateTenantInput!) {
  updateTenant(slug: $slug, input: $input) { name domains requestsPerSecond monthlyQuota } }`;
const DELETE = `mutation($slug: String!, $confirm: String!) { deleteTenant(slug: $slug, confirm: $confirm) }`;
const COUNT = '{ posts { totalCount } }';
const EMPTY = { data: { posts: { totalCount: 0 } } };

const setStatus = async (slug, status) =>
  dataOf(
    await server.admin(`mutation { setTenantStatus(slug: "${slug}", status: ${status}) { id } }`),
  );

/** `fetch` does not let a caller choose the host. */
function askAtHost(host) {
  const headers = { host, 'content-type': 'application/json' };
  return new Promise((resolve, reject) =>
    httpRequest(`${server.url}/graphql`, { method: 'POST', headers }, (reply) =>
      resolve(json(reply)),
    )
      .on('error', reject)
      .end(JSON.stringify({ query: COUNT })),
  );
}

describe('creating', () => {
  test('gives a tenant that serves at once, by slug and by domain', async () => {
    const slug = newSlug();
    const input = { slug: slug.toUpperCase(), name: ' Bücher ', domains: ['Bücher.Example.'] };
    expect(dataOf(await server.admin(CREATE, { input })).createTenant).toEqual({
      slug,
      name: 'Bücher',
      domains: ['xn--bcher-kva.example'],
      status: 'ACTIVE',
      server: 'default',
      databases: [{ service: 'blog', pendingMigrations: [] }],
    });
    expect(await askAtHost(`${slug}.localhost`)).toEqual(EMPTY);
    expect(await askAtHost('xn--bcher-kva.example:443')).toEqual(EMPTY);
  });

  test.each([
    ['slug', { slug: '' }],
    ['slug', { slug: '-a' }],
    ['slug', { slug: 'a_b' }],
    ['slug', { slug: 'a'.repeat(64) }],
    ['name', { slug: 'a', name: 'two\nlines' }],
    ['domains', { slug: 'a', domains: ['https://example.com'] }],
    ['domains', { slug: 'a', domains: ['b.localhost'] }],
    ['server', { slug: 'a', server: 'nowhere' }],
  ])('refuses a bad %s: %j', async (field, input) => {
    const { errors } = await server.admin(CREATE, { input });
    expect(errors[0].extensions).toMatchObject({ code: 'BAD_USER_INPUT', fields: [{ field }] });
  });

  test("needs the operator's token", async () => {
    const body = { query: CREATE, variables: { input: { slug: 'a' } } };
    expect((await request(`${server.url}/admin/graphql`, { body })).status).toBe(401);
  });

  test('gives one tenant to several who ask at once', async () => {
    const input = { slug: newSlug() };
    const answers = await Promise.all([1, 2, 3].map(() => server.admin(CREATE, { input })));
    expect(answers.map(codeOf).sort()).toEqual(['CONFLICT', 'CONFLICT', undefined]);
    expect(await databases(input.slug)).toHaveLength(1);
  });

  test.each([
    /INSERT INTO service_database/,
    MAKING,
    /CREATE TABLE "User"/,
    /INSERT INTO tenant /,
    /SET state = 'LIVE'/,
  ])('can run again when it is killed after %s', async (step) => {
    const slug = newSlug();
    await killedAfter(server, step, (fleet) => createTenant(fleet, { slug }));
    expect(codeOf((await server.post({ 'x-tenant': slug }, COUNT)).body)).toBe('TENANT_NOT_FOUND');
    const tenant = await server.createTenant(slug);
    expect(await tenant.ask(COUNT)).toEqual(EMPTY);
    expect(await databases(slug)).toEqual([tenant.database]);
  });

  test('leaves to prune what a killed creation has made', async () => {
    const slug = newSlug();
    await killedAfter(server, MAKING, (fleet) => createTenant(fleet, { slug }));
    const left = await databases(slug);
    expect(await pruneTenant(server.fleet, slug)).toEqual(left);
    expect(await databases(slug)).toEqual([]);
    await expect(pruneTenant(server.fleet, slug)).rejects.toThrow('There is no tenant');
  });

  test('leaves nothing when a domain is taken', async () => {
    const [first, second] = [1, 2].map(() => ({ slug: newSlug(), domains: ['taken.example'] }));
    dataOf(await server.admin(CREATE, { input: first }));
    expect(codeOf(await server.admin(CREATE, { input: second }))).toBe('CONFLICT');
    expect(await databases(second.slug)).toEqual([]);
  });
});

test('updates what is given, and leaves the rest', async () => {
  const { slug } = await server.createTenant();
  const update = async (input) => dataOf(await server.admin(UPDATE, { slug, input })).updateTenant;
  await update({ name: 'One', domains: ['one.example'], requestsPerSecond: 50, monthlyQuota: 90 });
  expect(await update({ domains: ['two.example'], monthlyQuota: null })).toEqual({
    name: 'One',
    domains: ['two.example'],
    requestsPerSecond: 50,
    monthlyQuota: null,
  });
  expect(codeOf(await askAtHost('one.example'))).toBe('TENANT_REQUIRED');
  expect(await askAtHost('two.example')).toEqual(EMPTY);

  const half = await server.admin(UPDATE, { slug, input: { name: 'Two', domains: ['no domain'] } });
  expect([codeOf(half), (await update({})).name]).toEqual(['BAD_USER_INPUT', 'One']);
});

test('lists each tenant once, page by page', async () => {
  await Promise.all([server.createTenant(), server.createTenant(), server.createTenant()]);
  const query = `query($after: String) { tenants(first: 2, after: $after) {
    nodes { slug } pageInfo { hasNextPage endCursor } } }`;
  const slugs = [];
  for (let page; !page || page.pageInfo.hasNextPage;) {
    page = dataOf(await server.admin(query, { after: page?.pageInfo.endCursor })).tenants;
    slugs.push(...page.nodes.map(({ slug }) => slug));
  }
  const rows = await sql(server.env.DATABASE_URL, null, 'SELECT slug FROM tenant');
  expect(slugs).toEqual(rows.map(({ slug }) => slug).sort());
});

describe('status', () => {
  test.each([
    ['MAINTENANCE', 503, 'MAINTENANCE'],
    ['SUSPENDED', 403, 'TENANT_SUSPENDED'],
  ])('%s refuses every request, until the tenant is active again', async (state, status, code) => {
    const tenant = await server.createTenant();
    await setStatus(tenant.slug, state);
    const reply = await server.post({ 'x-tenant': tenant.slug }, COUNT);
    expect([reply.status, codeOf(reply.body)]).toEqual([status, code]);
    await setStatus(tenant.slug, 'ACTIVE');
    expect(await tenant.ask(COUNT)).toEqual(EMPTY);
  });

  test('READ_ONLY serves reads and logins, and refuses writes', async () => {
    const tenant = await server.createTenant();
    const ada = await signUp(tenant, 'ada');
    await setStatus(tenant.slug, 'READ_ONLY');
    const input = { title: 'No', content: 'No', status: 'PUBLISHED' };
    expect(codeOf(await ada.ask(CreatePost, { input }))).toBe('MAINTENANCE');
    dataOf(await tenant.ask(Login, { userName: 'ada', password: PASSWORD }));
    expect(await tenant.ask(COUNT)).toEqual(EMPTY);
  });

  test('maintenance for all stops tenants, and not the admin service', async () => {
    const tenant = await server.createTenant();
    await setMaintenance(server.fleet, true);
    const reply = await server.post({ 'x-tenant': tenant.slug }, COUNT);
    const listed = await server.admin(`{ tenant(slug: "${tenant.slug}") { status } }`);
    await setMaintenance(server.fleet, false);
    expect([codeOf(reply.body), reply.headers.get('retry-after')]).toEqual(['MAINTENANCE', '30']);
    expect(listed).toEqual({ data: { tenant: { status: 'ACTIVE' } } });
    expect(await tenant.ask(COUNT)).toEqual(EMPTY);
  });
});

describe('deleting', () => {
  test('drops the database, and a new tenant of that slug inherits nothing', async () => {
    const { slug, id, ...tenant } = await server.createTenant();
    const ada = await signUp(tenant, 'ada');
    await ada.createPost();
    expect(codeOf(await server.admin(DELETE, { slug, confirm: 'yes' }))).toBe('BAD_USER_INPUT');
    expect(await server.admin(DELETE, { slug, confirm: slug })).toEqual({
      data: { deleteTenant: id },
    });
    expect(await databases(slug)).toEqual([]);
    expect(codeOf(await tenant.ask(COUNT))).toBe('TENANT_NOT_FOUND');

    expect(await (await server.createTenant(slug)).ask(COUNT)).toEqual(EMPTY);
    expect(codeOf(await ada.ask(Feed))).toBe('UNAUTHENTICATED');
  });

  test('can run again when it is killed', async () => {
    const { slug, id } = await server.createTenant();
    await killedAfter(server, /DELETE FROM tenant /, (fleet) => deleteTenant(fleet, slug));
    expect(await deleteTenant(server.fleet, slug)).toBe(id);
    expect(await databases(slug)).toEqual([]);
  });

  test("spares another installation's tenant of the same slug", async () => {
    const other = await startServer();
    try {
      const slug = newSlug();
      const [ours, theirs] = [await server.createTenant(slug), await other.createTenant(slug)];
      await (await signUp(ours, 'ada')).createPost();
      await deleteTenant(server.fleet, slug);
      expect(await databases(slug)).not.toContain(ours.database);
      expect(await locationsOf(other, slug)).toEqual([theirs.database]);
      expect(await theirs.ask(COUNT)).toEqual(EMPTY);
    } finally {
      await other.close();
    }
  });
});

test('serves known tenants while the control database is away', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  await server.withoutControlDatabase(tenant, async () => {
    expect((await request(`${server.url}/readyz`)).status).toBe(503);
    expect(await ada.createPost({ title: 'Still here' })).toMatchObject({ title: 'Still here' });
    const unknown = await server.post({ 'x-tenant': 'unheard-of' }, COUNT);
    expect(codeOf(unknown.body)).toBe('DATABASE_UNAVAILABLE');
  });
  await eventually(async () => expect((await request(`${server.url}/readyz`)).status).toBe(200));
});

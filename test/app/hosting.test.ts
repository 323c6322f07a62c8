import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { buildClientSchema, getIntrospectionQuery, printSchema } from 'graphql';
import { Authorized, Ctx, Field, ObjectType, Query, Resolver } from 'type-graphql';
import { RowhouseError, createApp, defineService } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { printServiceSchema } from '../../src/testing/index.js';
import { dataOf, signUp } from '../support/blog.js';
import { codeOf, request, startServer, useServer } from '../support/server.js';

// The blog has a type of the same name.
@ObjectType('User')
class Caller {
  @Field(() => String) facts;
}

@Resolver()
class DeskResolver {
  constructor(readonly sign = 'none') {}

  @Query(() => Caller)
  caller(@Ctx() { tenant, viewer, requestId, client }) {
    return { facts: JSON.stringify({ tenant: tenant.slug, viewer, requestId, client }) };
  }

  @Authorized('CLERK')
  @Query(() => String)
  doorSign() {
    return this.sign;
  }
}

const addTag = ({ prisma }, name) =>
  prisma.tag.create({ data: { name, slug: name, nameKey: name } });
const tagsIn = async ({ prisma }) =>
  (await prisma.tag.findMany({ orderBy: { id: 'asc' } })).map(({ name }) => name);
const tables = { database: blog.database, migrations: blog.migrations };

const desk = defineService({
  name: 'desk',
  path: '/desk',
  resolvers: [DeskResolver],
  ...tables,
  requiredHeaders: ['X-Branch'],
  authenticate: (_, { token }) => (token === 'key' ? { name: 'cy', roles: ['CLERK'] } : null),
  container: ({ context }) => ({ get: (Class) => new Class(`Desk of ${context.tenant.slug}`) }),
  async onTenantCreated(context) {
    await addTag(context, `welcome-${context.tenant.slug}`);
    if (context.tenant.slug === 'unwanted') throw new Error('Not this one.');
  },
  routes: [
    {
      method: 'PUT',
      path: '/desk/tags/:prefix',
      maxBodyBytes: 10,
      async handle({ params, body, work }) {
        const name = params.prefix + (await text(body));
        await work(async (context) => {
          await addTag(context, name);
          if (!context.viewer) throw new RowhouseError('FORBIDDEN', 'Only for clerks.');
        });
        return { status: 201, json: { name } };
      },
    },
  ],
});
const catalogue = defineService({
  name: 'catalogue',
  path: '/catalogue',
  resolvers: [DeskResolver],
  ...tables,
  shared: true,
});

const services = [blog, desk, catalogue];
const server = useServer({ services });
const headers = { 'x-branch': 'north' };
const atDesk = { service: desk, headers };
let acme, globex;
beforeAll(async () => {
  [acme, globex] = [await server.createTenant('acme'), await server.createTenant('globex')];
});

async function schemaAt({ url }, { path }) {
  const { body } = await request(url + path, { body: { query: getIntrospectionQuery() } });
  return printSchema(buildClientSchema(body.data));
}

test("no type or field of one service is in another's schema", async () => {
  expect(printServiceSchema(desk)).toBe(
    'type Query {\n  caller: User!\n  doorSign: String!\n}\n\ntype User {\n  facts: String!\n}\n',
  );
  expect(await schemaAt(server, desk)).not.toContain('Post');
  expect(await schemaAt(server, blog)).not.toMatch(/facts|doorSign/);
});

test('a second server in the process has the same schemas, and both answer', async () => {
  const second = await startServer({ services, env: server.env });
  try {
    for (const service of services) {
      expect(await schemaAt(second, service)).toBe(await schemaAt(server, service));
    }
    for (const each of [server, second]) {
      const { body } = await each.post({ 'x-tenant': 'acme' }, '{ post(id: 1) { id } }');
      expect(body).toEqual({ data: { post: null } });
    }
  } finally {
    await second.close();
  }
});

test('the context names the tenant, the viewer, the request and the client', async () => {
  const more = { 'x-request-id': 'r1', 'apollographql-client-name': 'ios', 'user-agent': 'app/2' };
  const options = { service: desk, token: 'key', headers: { ...headers, ...more } };
  const { caller } = dataOf(await acme.ask('{ caller { facts } }', {}, options));
  expect(JSON.parse(caller.facts)).toEqual({
    tenant: 'acme',
    viewer: { name: 'cy', roles: ['CLERK'] },
    requestId: 'r1',
    client: { name: 'ios', userAgent: 'app/2' },
  });
});

test('a container makes the resolver, and can differ by tenant', async () => {
  expect(await globex.ask('{ doorSign }', {}, { ...atDesk, token: 'key' })).toEqual({
    data: { doorSign: 'Desk of globex' },
  });
});

test("a missing header, a token that the hook rejects and another service's token are refused", async () => {
  const { token } = await signUp(acme, 'ada');
  const ask = async (options) => codeOf(await acme.ask('{ caller { facts } }', {}, options));
  expect([
    await ask({ service: desk }),
    await ask({ ...atDesk, token: 'wrong' }),
    await ask({ ...atDesk, token }),
    await ask({ service: catalogue, token: 'key' }),
  ]).toEqual(['BAD_REQUEST', 'UNAUTHENTICATED', 'UNAUTHENTICATED', 'UNAUTHENTICATED']);
});

test('each service has its own database for each tenant, or one for all', async () => {
  await acme.work((context) => addTag(context, 'common'), { service: catalogue });
  const seenBy = (tenant) =>
    Promise.all(services.map((service) => tenant.work(tagsIn, { service })));
  expect(await seenBy(acme)).toEqual([[], ['welcome-acme'], ['common']]);
  expect(await seenBy(globex)).toEqual([[], ['welcome-globex'], ['common']]);
});

test('a tenant is not created if the hook for it fails', async () => {
  await expect(server.createTenant('unwanted')).rejects.toThrow('Not this one.');
  expect(await server.admin('{ tenant(slug: "unwanted") { slug } }')).toEqual({
    data: { tenant: null },
  });
});

test('a route has the same tenant, viewer, limits and rollback', async () => {
  const tenant = await server.createTenant('initech');
  const clerk = { ...headers, 'x-tenant': 'initech', authorization: 'Bearer key' };
  const put = async (body, headers) =>
    (await request(`${server.url}/desk/tags/a-`, { method: 'PUT', body, headers })).status;
  expect([
    await put('one', clerk),
    await put('one', clerk),
    await put('two', { ...clerk, authorization: '' }),
    await put('three', { ...clerk, 'x-tenant': '' }),
    await put(gzipSync('more than ten bytes'), { ...clerk, 'content-encoding': 'gzip' }),
  ]).toEqual([201, 409, 403, 401, 413]);
  expect(await tenant.work(tagsIn, { service: desk })).toEqual(['welcome-initech', 'a-one']);
});

test('a script gets a unit of work that commits, or rolls back if it throws', async () => {
  const app = await createApp({ services, env: server.env });
  try {
    const { slug } = await server.createTenant();
    await app.withTenant(slug, (context) => addTag(context, 'kept'));
    const failing = app.withTenant(slug, async (context) => {
      await addTag(context, 'undone');
      throw new Error('Stop');
    });
    await expect(failing).rejects.toThrow('Stop');
    expect(await app.withTenant(slug, tagsIn)).toEqual(['kept']);
    await expect(app.withTenant('nobody', tagsIn)).rejects.toThrow('"nobody"');
  } finally {
    await app.close();
  }
});

test.each([
  [{ name: 'My Desk' }, 'needs a name of up to 32'],
  [{ name: 'tenant' }, 'has a name that Rowhouse uses itself'],
  [{ path: '/metrics' }, 'which Rowhouse uses itself'],
  [{ migrations: undefined }, 'needs both `database` and `migrations`'],
])('a service with %j is refused', (change, message) => {
  expect(() => defineService({ ...desk, ...change })).toThrow(message);
});

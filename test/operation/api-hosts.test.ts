import { once } from 'node:events';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Ctx, Query, Resolver } from 'type-graphql';
import { defineService } from '../../src/index.js';
import { readConfig } from '../../src/settings/config.js';
import { attachTenant, planAttachment } from '../../src/tenants/attach/attach.js';
import { createTenant, updateTenant } from '../../src/tenants/lifecycle.js';
import { cloneTenant } from '../../src/tenants/transfer/clone.js';
import { exportTenant } from '../../src/tenants/transfer/export.js';
import { restoreTenant } from '../../src/tenants/transfer/restore.js';
import { tempFolder } from '../support/cli.js';
import { codeOf, eventually, startServer } from '../support/server.js';

@Resolver()
class WhereResolver {
  @Query(() => String)
  where(@Ctx() { tenant }) {
    return tenant.slug;
  }
}

const services = [defineService({ name: 'where', path: '/graphql', resolvers: [WhereResolver] })];
let before;
let server;

beforeAll(async () => {
  before = await startServer({ services, env: { ROWHOUSE_BASE_DOMAIN: 'blogs.example' } });
  await createTenant(before.fleet, { slug: 'acme', domains: ['gateway.example'] });
  await createTenant(before.fleet, { slug: 'www' });
  const env = {
    ...before.env,
    ROWHOUSE_BASE_DOMAIN: 'blogs.example',
    ROWHOUSE_API_HOSTS:
      'API.blogs.example., www.blogs.example,api.eu.blogs.example,gateway.example,',
  };
  server = await startServer({ services, env });
});
afterAll(async () => {
  await server.close();
  await before.close();
});
afterEach(async () => {
  expect((await server.fleet.directory.all()).map(({ slug }) => slug)).toEqual(['acme', 'www']);
});

test.each([
  [{ host: 'api.blogs.example', 'x-tenant': 'acme' }, 'acme'],
  [{ host: 'Api.Blogs.Example.:443', 'x-tenant': 'acme' }, 'acme'],
  [{ host: 'api.eu.blogs.example', 'x-tenant': 'acme' }, 'acme'],
  [{ host: 'www.blogs.example', 'x-tenant': 'acme' }, 'acme'],
  [{ host: 'www.blogs.example', 'x-tenant': 'www' }, 'www'],
  [{ host: 'gateway.example', 'x-tenant': 'www' }, 'www'],
  [{ host: 'acme.blogs.example' }, 'acme'],
  [{ host: 'api.blogs.example' }, 'TENANT_REQUIRED'],
  [{ host: 'www.blogs.example' }, 'TENANT_REQUIRED'],
  [{ host: 'gateway.example' }, 'TENANT_REQUIRED'],
  [{ host: 'app.blogs.example', 'x-tenant': 'acme' }, 'TENANT_MISMATCH'],
])('%j gives %s', async (own, expected) => {
  const headers = { 'apollo-require-preflight': 'true', ...own };
  const [response] = await once(
    get(`${server.url}/graphql?query={where}`, { headers }),
    'response',
  );
  const body = JSON.parse(await text(response));
  expect(body.data?.where ?? codeOf(body)).toBe(expected);
});

test('the start warns of each tenant that has lost a host name', async () => {
  await eventually(() =>
    expect(server.logs.filter(({ level }) => level === 40).map(({ msg }) => msg)).toEqual([
      'gateway.example is in ROWHOUSE_API_HOSTS, so it no longer names the tenant "acme".',
      'www.blogs.example is in ROWHOUSE_API_HOSTS, so it no longer names the tenant "www".',
    ]),
  );
});

test.each([
  ['created', (fleet, input) => createTenant(fleet, input)],
  ['cloned', (fleet, input) => cloneTenant(fleet, 'acme', input)],
  ['attached', (fleet, input) => attachTenant(fleet, { ...input, database: 'old' })],
  ['planned', (fleet, input) => planAttachment(fleet, { ...input, database: 'old' })],
  [
    'restored',
    async (fleet, input) => {
      const file = join(tempFolder(), 'acme.rowhouse');
      await exportTenant(fleet, 'acme', file);
      await restoreTenant(fleet, input, file, {});
    },
  ],
])("no tenant is %s with an API host's label", async (_, make) => {
  await expect(make(server.fleet, { slug: 'API' })).rejects.toThrow(
    'Invalid input: slug is reserved: api.blogs.example is in ROWHOUSE_API_HOSTS.',
  );
});

test('no tenant takes an API host as its domain', async () => {
  const domains = ['Gateway.example'];
  const message = 'domains has "Gateway.example", which is in ROWHOUSE_API_HOSTS';
  await expect(createTenant(server.fleet, { slug: 'new', domains })).rejects.toThrow(message);
  await expect(updateTenant(server.fleet, 'www', { domains })).rejects.toThrow(message);
});

test.each([
  'api',
  'https://api.example',
  'api.example:443',
  'api.example/v1',
  '*.example',
  'a.b c.d',
])('the setting %j is refused', (value) => {
  expect(() => readConfig({ ROWHOUSE_API_HOSTS: value })).toThrow(
    'ROWHOUSE_API_HOSTS must be host names like api.example.com',
  );
});

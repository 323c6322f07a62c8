import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { getIntrospectionQuery } from 'graphql';
import { signUp } from '../support/blog.js';
import { codeOf, request, useServer } from '../support/server.js';

const server = useServer();
const tokens = {};

beforeAll(async () => {
  for (const slug of ['acme', 'globex']) {
    const tenant = await server.createTenant(slug);
    tokens[slug] = (await signUp(tenant, slug)).token;
    tokens.expired = await tenant.work((ctx) =>
      ctx.signToken({ user: 1, version: 1 }, { expiresInSeconds: -5 }),
    );
  }
  tokens.forged = `${tokens.acme.split('.', 2).join('.')}.${tokens.globex.split('.')[2]}`;
  tokens.operator = server.adminToken;
  await server.admin(
    'mutation { updateTenant(slug: "acme", input: { domains: ["blog.acme.example"] }) { id } }',
  );
});

/** The name of the tenant that answers, or the status and code. `fetch` cannot set the host. */
async function whoAnswers({ token, ...headers }) {
  const authorization = token && { authorization: `Bearer ${tokens[token] ?? token}` };
  const [response] = await once(
    get(`${server.url}/graphql?query={user(id:1){userName}}`, {
      headers: { 'apollo-require-preflight': 'true', ...authorization, ...headers },
    }),
    'response',
  );
  const body = JSON.parse(await text(response));
  return body.data?.user.userName ?? `${response.statusCode} ${codeOf(body)}`;
}

test.each([
  [{ 'x-tenant': 'acme' }, 'acme'],
  [{ 'x-tenant': 'GloBex' }, 'globex'],
  [{ host: 'ACME.localhost:4000' }, 'acme'],
  [{ host: 'blog.acme.example.' }, 'acme'],
  [{ token: 'globex' }, 'globex'],
  [{ 'x-tenant': 'acme', host: 'acme.localhost', token: 'acme' }, 'acme'],
  [{ 'x-tenant': 'acme', host: 'api.example.com', token: 'operator' }, 'acme'],
  [{}, '400 TENANT_REQUIRED'],
  [{ token: 'operator' }, '400 TENANT_REQUIRED'],
  [{ 'x-tenant': 'nobody' }, '404 TENANT_NOT_FOUND'],
  [{ 'x-tenant': "acme'; --" }, '404 TENANT_NOT_FOUND'],
  [{ host: 'nobody.localhost' }, '404 TENANT_NOT_FOUND'],
  [{ 'x-tenant': 'acme', host: 'globex.localhost' }, '403 TENANT_MISMATCH'],
  [{ 'x-tenant': 'acme', token: 'globex' }, '403 TENANT_MISMATCH'],
  [{ host: 'blog.acme.example', token: 'globex' }, '403 TENANT_MISMATCH'],
  [{ 'x-tenant': 'acme', token: 'nonsense' }, '401 UNAUTHENTICATED'],
  [{ token: 'nonsense' }, '401 UNAUTHENTICATED'],
  [{ 'x-tenant': 'acme', token: 'forged' }, '401 UNAUTHENTICATED'],
  [{ 'x-tenant': 'globex', token: 'expired' }, '401 UNAUTHENTICATED'],
  [{ 'x-tenant': 'acme', authorization: 'Basic YTpi' }, '401 UNAUTHENTICATED'],
])('%j gives %s', async (headers, expected) => {
  expect(await whoAnswers(headers)).toBe(expected);
});

test('introspection needs no tenant', async () => {
  expect((await server.post({}, getIntrospectionQuery())).body.data.__schema.queryType.name).toBe(
    'Query',
  );
});

test.each([undefined, 'acme', 'nonsense'])(
  'the admin service refuses the token %s',
  async (token) => {
    const headers = token && { authorization: `Bearer ${tokens[token] ?? token}` };
    const { status, body } = await request(`${server.url}/admin/graphql`, {
      headers,
      body: { query: '{ __typename }' },
    });
    expect([status, codeOf(body)]).toEqual([401, 'UNAUTHENTICATED']);
  },
);

test('a request id is taken or made, and returned', async () => {
  const idOf = async (headers) =>
    (await server.post(headers, '{ __typename }')).headers.get('x-request-id');
  expect(await idOf({ 'x-request-id': 'abc-1' })).toBe('abc-1');
  expect(await idOf({})).toMatch(/^[\da-f-]{36}$/);
  expect(await idOf({ 'x-request-id': 'x'.repeat(500) })).toMatch(/^[\da-f-]{36}$/);
});

test('health is told, and any other path is a JSON 404', async () => {
  for (const path of ['/healthz', '/readyz']) {
    expect(await request(server.url + path)).toMatchObject({ status: 200, body: { status: 'ok' } });
  }
  const { status, body } = await request(`${server.url}/nowhere`);
  expect([status, codeOf(body)]).toEqual([404, 'NOT_FOUND']);
});

import { defineService } from '../../src/index.js';
import { addTag, failure, mutation, probe, query, tagsOf } from '../support/probe.js';
import { request, useServer } from '../support/server.js';

const cookie = (value, then) => (context) => {
  context.response.headers.append('set-cookie', value);
  return then?.(context);
};
const fail = () => Promise.reject(new Error('Fails'));

const route = {
  method: 'POST',
  path: '/steps',
  async handle({ work }) {
    await work(async (context) => cookie('first=1')(context));
    await work(cookie('second=2', fail)).catch(() => {});
    return { json: {}, headers: { 'set-cookie': 'route=3' } };
  },
};
const server = useServer({ services: [defineService({ ...probe, routes: [route] })] });
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

const post = (document, headers) => server.post({ 'x-tenant': tenant.slug, ...headers }, document);
const cookiesOf = async (reply) => (await reply).headers.getSetCookie();

test('a mutation sets its cookies only if it commits, and a query in any case', async () => {
  expect([
    await cookiesOf(post(mutation(cookie('a=1', cookie('b=2; HttpOnly'))))),
    await cookiesOf(post(mutation(cookie('a=1', fail)))),
    await cookiesOf(post(query(cookie('a=1', fail)))),
  ]).toEqual([['a=1', 'b=2; HttpOnly'], [], ['a=1']]);
});

test.each([query, mutation])('only the attempt that is answered sets them', async (kind) => {
  let attempts = 0;
  const body = async ({ prisma, response }) => {
    response.headers.append('set-cookie', `attempt=${++attempts}`);
    await prisma.tag.count();
    await prisma.$transaction((own) => own.tag.count(), { isolationLevel: 'Serializable' });
  };
  expect(await cookiesOf(post(kind(body)))).toEqual(['attempt=2']);
});

test('a header keeps its bytes beyond ASCII', async () => {
  expect(await cookiesOf(post(query(cookie('name=Zoë'))))).toEqual(['name=Zoë']);
});

test('a replay has the headers of the first reply', async () => {
  let runs = 0;
  const document = mutation((context) => cookie(`session=${++runs}`)(context));
  const send = () => cookiesOf(post(document, { 'idempotency-key': 'sign-in' }));
  expect([await send(), await send()]).toEqual([['session=1'], ['session=1']]);
});

test('those of a batch and of a route add up', async () => {
  const headers = { 'x-tenant': tenant.slug };
  const body = [mutation(cookie('a=1')), mutation(cookie('b=2', fail)), query(cookie('c=3'))].map(
    (text) => ({ query: text }),
  );
  expect([
    await cookiesOf(request(`${server.url}/graphql`, { headers, body })),
    await cookiesOf(request(`${server.url}/steps`, { headers, body: {} })),
  ]).toEqual([
    ['a=1', 'c=3'],
    ['first=1', 'route=3'],
  ]);
});

test('a reply that a resolver lets caches keep says whose it is', async () => {
  const { headers } = await post(
    query(({ response }) => {
      response.headers.set('cache-control', 'max-age=5');
      response.headers.set('vary', 'accept-language');
    }),
  );
  expect([headers.get('cache-control'), headers.get('vary')]).toEqual([
    'max-age=5',
    'Origin, accept-language, x-tenant, authorization, cookie',
  ]);
});

test.each([
  ['content-length', '1'],
  ['x-name', 'a\r\nx-more: b'],
  ['x-name', 'a\x01b'],
])('the header %j: %j fails its mutation before the commit', async (name, value) => {
  const body = async (context) => {
    await addTag('a')(context);
    context.response.headers.set(name, value);
  };
  const reply = await post(mutation(body));
  expect(reply.body).toEqual({ data: null, errors: failure('INTERNAL_SERVER_ERROR') });
  expect(await tagsOf(tenant)).toEqual([]);
});

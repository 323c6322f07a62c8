import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { get } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Query, Resolver } from 'type-graphql';
import { RowhouseError, defineService } from '../../src/index.js';
import { eventually, request, useServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

@Resolver()
class PingResolver {
  @Query(() => String)
  ping() {
    return 'pong';
  }
}

let handle;
const size = async ({ body }) => ({ json: (await buffer(body)).length });
const server = useServer({
  services: [
    defineService({
      name: 'files',
      path: '/graphql',
      resolvers: [PingResolver],
      limits: { bodyBytes: 1000 },
      routes: [
        { method: 'GET', path: '/reply', handle: (call) => handle(call) },
        { method: 'POST', path: '/size', handle: size },
        { method: 'PUT', path: '/size', maxBodyBytes: 2000, handle: size },
      ],
    }),
    defineService({ name: 'roomy', path: '/roomy/graphql', resolvers: [PingResolver] }),
  ],
});
const headers = { 'x-tenant': 'acme' };
beforeAll(() => server.createTenant('acme'));
beforeEach(() => void server.logs.splice(0));

/** Has the route return `reply`, or what that function gives. */
function ask(reply, init) {
  handle = async (call) => (typeof reply === 'function' ? reply(call) : reply);
  return fetch(`${server.url}/reply`, { headers, redirect: 'manual', ...init });
}

async function summary(response) {
  const [type, cache] = ['content-type', 'cache-control'].map((name) => response.headers.get(name));
  return [response.status, type, cache, await response.text()];
}

const errorsLogged = () => server.logs.flatMap(({ err }) => err?.message ?? []);
const outcomes = () => server.logs.flatMap(({ outcome }) => outcome ?? []);

async function* chunks(...items) {
  for (const item of items) {
    await nextTurn();
    if (item instanceof Error) throw item;
    yield typeof item === 'function' ? await item() : item;
  }
}

const BYTES = 'application/octet-stream';
const JSON_TYPE = 'application/json; charset=utf-8';

test.each([
  ['JSON', { json: { id: 1n } }, JSON_TYPE, '{"id":1}'],
  ['null as JSON', { json: null }, JSON_TYPE, 'null'],
  ['text', { body: '<b>é</b>' }, 'text/plain; charset=utf-8', '<b>é</b>'],
  ['empty text', { body: '' }, 'text/plain; charset=utf-8', ''],
  ['a part of an array of bytes', { body: new Uint8Array([97, 98, 99]).subarray(1) }, BYTES, 'bc'],
  ['a generator', { body: chunks('é', Buffer.from('b')) }, BYTES, 'éb'],
  ['an empty stream', { body: chunks() }, BYTES, ''],
  ["Node's stream", { body: Readable.from(['a', 'b']) }, BYTES, 'ab'],
  ['a web stream', { body: new Response('ab').body }, BYTES, 'ab'],
  [
    'a type of its own',
    { headers: { 'Content-Type': 'text/csv' }, body: 'a,b' },
    'text/csv',
    'a,b',
  ],
  ['a stream of known length', { headers: { 'content-length': 2 }, body: chunks('é') }, BYTES, 'é'],
  ['nothing', {}, null, ''],
])('a route returns %s', async (_, reply, type, text) => {
  const response = await ask(reply);
  expect(await summary(response)).toEqual([200, type, 'no-store', text]);
  expect(response.headers.get('x-content-type-options')).toBe('nosniff');
});

test.each([
  ['JSON', () => ({ json: {} })],
  ['a string', () => ({ body: 'a' })],
  ['a stream', () => ({ body: chunks('a') })],
  ['an empty stream', () => ({ body: chunks() })],
  ['nothing', () => ({})],
])('a header keeps its bytes beyond ASCII before %s', async (_, make) => {
  const response = await ask({ ...make(), headers: { 'x-name': 'résumé' } });
  expect(response.headers.get('x-name')).toBe('résumé');
});

test('a stream has its status, and can run units of work', async () => {
  const response = await ask(({ work }) => ({
    status: 201,
    body: chunks('at ', () => work(async ({ tenant }) => tenant.slug)),
  }));
  expect(await summary(response)).toEqual([201, BYTES, 'no-store', 'at acme']);
});

const COOKIES = ['a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'b=2; HttpOnly'];

test.each([
  ['a list', { headers: { 'set-cookie': COOKIES, 'x-unset': undefined } }],
  ['Headers', { headers: new Headers(COOKIES.map((cookie) => ['set-cookie', cookie])), json: 1 }],
  ['a list, before a stream', { headers: { 'set-cookie': COOKIES }, body: chunks('a') }],
])('several cookies stay apart, given as %s', async (_, reply) => {
  const response = await ask(reply);
  expect([...response.headers.getSetCookie()]).toEqual(COOKIES);
  expect(response.headers.has('x-unset')).toBe(false);
});

test('a reply that may be cached varies by origin, tenant and viewer', async () => {
  const own = { 'cache-control': 'max-age=60', vary: 'accept-language' };
  const response = await ask({ headers: own, body: 'a' });
  expect(['cache-control', 'vary'].map((name) => response.headers.get(name))).toEqual([
    'max-age=60',
    'Origin, accept-language, x-tenant, authorization, cookie',
  ]);
});

test.each([
  ['both kinds of body', { json: 1, body: 'a' }, 'both `json` and `body`'],
  ['an object as body', { body: { a: 1 } }, 'must be a string, a Uint8Array or a stream'],
  ['a stream of objects', { body: chunks({}) }, 'must be a string, a Uint8Array or a stream'],
  ['a line break in a header', { headers: { 'x-a': 'secret\r\nx-b: 1' } }, 'content ["x-a"]'],
  ['a header of the connection', { headers: { Connection: 'close' } }, "is the server's to set"],
  ['an impossible status', { status: 42, body: chunks('a') }, 'invalid status code: 42'],
  ['a missing file', () => ({ body: createReadStream('no-such-file') }), 'ENOENT'],
])('%s is an error, without the headers of the route', async (_, make, logged) => {
  const response = await ask(() => {
    const reply = typeof make === 'function' ? make() : make;
    const own = { 'set-cookie': 'a=1', 'cache-control': 'max-age=60', 'content-type': 'text/html' };
    return { ...reply, headers: { ...own, ...reply.headers } };
  });
  const masked = expect.stringContaining('An unexpected error occurred');
  expect(await summary(response)).toEqual([500, JSON_TYPE, 'no-store', masked]);
  expect(response.headers.has('set-cookie')).toBe(false);
  expect(errorsLogged()).toEqual([expect.stringContaining(logged)]);
  expect(JSON.stringify(server.logs)).not.toContain('secret');
});

test('a stream that refuses before its first chunk gives that error', async () => {
  const response = await ask({ body: chunks(new RowhouseError('FORBIDDEN', 'Not yours.')) });
  expect([response.status, await response.text()]).toEqual([
    403,
    '{"errors":[{"message":"Not yours.","extensions":{"code":"FORBIDDEN"}}]}',
  ]);
});

test.each([
  ['fails midway', undefined, new Error('The disk is gone.'), 'The disk is gone.'],
  ['is longer than announced', 2, 'bc', 'does not have the 2 bytes'],
  ['is shorter than announced', 3, 'b', 'does not have the 3 bytes'],
])('a stream that %s breaks the connection, and is logged', async (_, length, last, logged) => {
  const reading = ask({ headers: { 'content-length': length }, body: chunks('a', last) });
  await expect(reading.then((response) => response.text())).rejects.toThrow();
  expect(errorsLogged()).toEqual([expect.stringContaining(logged)]);
  expect(outcomes()).toEqual(['INTERNAL_SERVER_ERROR']);
});

/** Streams that give `first`, and then wait or go on for good. They call `stop` when they are ended. */
const ENDLESS = {
  "Node's stream": (first, stop) => {
    const stream = new PassThrough().on('close', stop);
    if (first) stream.write(first);
    return stream;
  },
  'a web stream': (first, stop) =>
    new ReadableStream({ start: (own) => first && own.enqueue(first), cancel: stop }),
  async *'a generator'(first, stop) {
    try {
      for (;;) yield await nextTurn(first);
    } finally {
      stop();
    }
  },
};

describe.each(Object.entries(ENDLESS))('%s without an end', (_, make) => {
  let stopped;
  const endless = (first) => {
    stopped = false;
    return make(first, () => void (stopped = true));
  };
  const expectStopped = () =>
    eventually(() => expect([stopped, outcomes(), errorsLogged()]).toEqual([true, ['OK'], []]));

  test('is stopped when its client goes away', async () => {
    const response = await ask({ body: endless('a') });
    await response.body.cancel();
    await expectStopped();
  });

  test('is stopped after the head of a HEAD request', async () => {
    const response = await ask({ body: endless('a') }, { method: 'HEAD' });
    expect(await summary(response)).toEqual([200, BYTES, 'no-store', '']);
    await expectStopped();
  });
});

test('a stream is stopped when its client goes away before the first chunk', async () => {
  const body = new PassThrough();
  const client = new AbortController();
  const reply = () => (client.abort(), { body });
  await expect(ask(reply, { signal: client.signal })).rejects.toThrow('aborted');
  await eventually(() => expect([body.destroyed, outcomes()]).toEqual([true, ['OK']]));
  expect(errorsLogged()).toEqual([]);
});

test('a client that does not read holds the stream back', async () => {
  let made = 0;
  async function* megabytes() {
    for (; made < 200; made++) yield Buffer.alloc(2 ** 20);
  }
  handle = async () => ({ body: megabytes() });
  const [response] = await once(get(`${server.url}/reply`, { headers }), 'response');
  for (let turn = 0; turn < 400; turn++) await nextTurn();
  expect(made).toBeLessThan(50);
  response.destroy();
  await eventually(() => expect(outcomes()).toEqual(['OK']));
});

test.each([
  ['POST', 1000, 200],
  ['POST', 1001, 413],
  ['PUT', 2000, 200],
])(
  "the service's limit is a route's default: %s of %i bytes is a %i",
  async (method, n, status) => {
    const body = 'x'.repeat(n);
    expect((await request(`${server.url}/size`, { method, headers, body })).status).toBe(status);
  },
);

test("each service's limit holds for its own sockets", async () => {
  const query = `{ ping } # ${'x'.repeat(1000)}`;
  const [tight, roomy] = ['', '/roomy'].map((path) =>
    collect(socketClient(server.url + path, headers), query),
  );
  await eventually(() =>
    expect([tight.ended?.errors.code, roomy.ended]).toEqual([1009, 'complete']),
  );
  expect(roomy.results).toEqual([{ data: { ping: 'pong' } }]);
});

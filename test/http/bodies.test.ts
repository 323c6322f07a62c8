import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { signUp } from '../support/blog.js';
import { failure } from '../support/probe.js';
import { request, useServer } from '../support/server.js';

const LIMIT = 4 * 2 ** 20;
const server = useServer();
let tenant, ada;
beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});

const bodyOf = (title) =>
  JSON.stringify({
    query:
      'mutation ($title: String!) { createPost(input: { title: $title, content: "" }) { title } }',
    variables: { title },
  });

async function post(body, headers, init) {
  const authorization = `Bearer ${ada.token}`;
  const reply = await request(`${server.url}/graphql`, {
    body,
    headers: { authorization, ...headers },
    ...init,
  });
  return { status: reply.status, ...reply.body };
}
const typed = (parameters) => ({ 'content-type': `application/json${parameters}` });
const stored = (title) => ({ status: 200, data: { createPost: { title } } });
const refused = (status, code, message) => ({
  status,
  errors: [{ message: expect.stringMatching(message), extensions: { code } }],
});

const ANY = 'Grüße, 世界 😀';
test.each([
  ['', 'utf8', false, ANY],
  [';charset=UTF-8', 'utf8', false, ANY],
  [' ;  CharSet = "Utf-8" ', 'utf8', false, ANY],
  ['; version=1; charset=utf8', 'utf8', false, ANY],
  ['', 'utf8', true, ANY],
  ['; charset=iso-8859-1', 'utf8', true, ANY],
  ['; charset=ISO-8859-1', 'latin1', false, 'Grüße à côté'],
  ['; charset=windows-1252', 'windows-1252', false, '“Grüße” – 5 €'],
  ['; charset=utf-16', 'utf-16le', true, ANY],
  ['; charset=utf-16', 'utf-16be', true, ANY],
  ['; charset=UTF-16', 'utf-16be', false, ANY],
  ['; charset=utf-16le', 'utf-16le', false, ANY],
  ['', 'utf-16le', true, ANY],
])(
  'reads "application/json%s" in %s (byte-order mark: %s)',
  async (label, charset, addBOM, title) => {
    const bytes = iconv.encode(bodyOf(title), charset, { addBOM });
    expect(await post(bytes, typed(label))).toEqual(stored(title));
  },
);

test.each([
  ['gzip', gzipSync],
  ['GZIP', gzipSync],
  ['deflate', deflateSync],
  ['br', brotliCompressSync],
])('inflates %s', async (encoding, compress) => {
  expect(await post(compress(bodyOf(ANY)), { 'content-encoding': encoding })).toEqual(stored(ANY));
});

test.each([
  ['utf-8', Buffer.from(bodyOf('café'), 'latin1')],
  ['us-ascii', Buffer.from(bodyOf('café'))],
  ['windows-1252', Buffer.from(bodyOf('\x81'), 'latin1')],
  ['utf-16le', Buffer.from(bodyOf('?').replace('?', '\ud800'), 'utf16le')],
])('refuses bytes that are not valid in %s', async (charset, bytes) => {
  expect(await post(bytes, typed(`; charset=${charset}`))).toEqual(
    refused(400, 'BAD_REQUEST', `not valid in ${charset}`),
  );
});

test('refuses a query string that is not UTF-8', async () => {
  const get = (slug) =>
    request(`${server.url}/graphql?query={post(slug:"${slug}"){id}}`, {
      headers: { 'x-tenant': tenant.slug },
    });
  expect((await get('caf%C3%A9')).body).toEqual({ data: { post: null } });
  expect(await get('caf%E9')).toMatchObject({
    status: 400,
    body: { errors: failure('BAD_REQUEST') },
  });
});

test.each([
  [
    'an unknown charset',
    bodyOf('a'),
    typed('; charset=klingon'),
    415,
    /"klingon" is not supported/,
  ],
  [
    'an unknown encoding',
    bodyOf('a'),
    { 'content-encoding': 'lzw' },
    415,
    /"lzw" is not supported/,
  ],
  [
    'half a gzip stream',
    gzipSync(bodyOf('a')).subarray(0, 60),
    { 'content-encoding': 'gzip' },
    400,
    /could not be read/,
  ],
  [
    'broken JSON, without quoting it',
    '{"password": secret}',
    {},
    400,
    /^The body is not valid JSON.$/,
  ],
  ['an empty body', '', {}, 400, /not valid JSON/],
  ['JSON that is no request', 'null', {}, 400, /POST body missing/],
])('refuses %s', async (_, body, headers, status, message) => {
  expect(await post(body, headers)).toEqual(refused(status, 'BAD_REQUEST', message));
});

test.each([
  ['as it is', (body) => post(body)],
  ['after inflating', (body) => post(gzipSync(body), { 'content-encoding': 'gzip' })],
  [
    'in chunks of unknown number',
    async (body) => {
      const headers = { ...typed(''), authorization: `Bearer ${ada.token}` };
      const init = { method: 'POST', headers, body: new Blob([body]).stream(), duplex: 'half' };
      const response = await fetch(`${server.url}/graphql`, init);
      return { status: response.status, ...JSON.parse(await response.text()) };
    },
  ],
])('takes 4 MiB %s, and no more', async (_, send) => {
  expect(await send(bodyOf('Large').padEnd(LIMIT))).toEqual(stored('Large'));
  expect(await send(bodyOf('Large').padEnd(LIMIT + 1))).toEqual(
    refused(413, 'PAYLOAD_TOO_LARGE', 'larger than 4 MiB'),
  );
});

test('answers in JSON what is not HTTP, and stores nothing of an upload that breaks off', async () => {
  async function raw(bytes) {
    const socket = connect(Number(new URL(server.url).port), '127.0.0.1');
    await once(socket, 'connect');
    return JSON.parse((await text(socket.end(bytes))).split('\r\n\r\n')[1]);
  }
  const body = bodyOf('Broken off');
  const head = [
    'POST /graphql HTTP/1.1',
    'host: localhost',
    `authorization: Bearer ${ada.token}`,
    'content-type: application/json',
    `content-length: ${body.length + 1}`,
  ];
  expect(await raw('Good morning\r\n\r\n')).toEqual({ errors: failure('BAD_REQUEST') });
  expect(await raw(`${head.join('\r\n')}\r\n\r\n${body}`)).toEqual({
    errors: failure('BAD_REQUEST'),
  });
  expect(await tenant.sql(`SELECT id FROM "Post" WHERE title = 'Broken off'`)).toEqual([]);
});

describe('requests that a page of another site could send unasked', () => {
  const csrf = { status: 400, body: { errors: [{ message: expect.stringContaining('CSRF') }] } };

  test.each(['text/plain', 'application/x-www-form-urlencoded', 'multipart/form-data'])(
    'refuses a POST of %s',
    async (type) => {
      const init = { body: '{"query":"{__typename}"}', headers: { 'content-type': type } };
      expect(await request(`${server.url}/graphql`, init)).toMatchObject(csrf);
    },
  );

  test('refuses a GET without a header of its own', async () => {
    expect(await request(`${server.url}/graphql?query={__typename}`)).toMatchObject(csrf);
  });

  test('refuses a mutation by GET', async () => {
    const headers = { authorization: `Bearer ${ada.token}` };
    const url = `${server.url}/graphql?query=mutation{deletePost(id:1)}`;
    expect(await request(url, { headers })).toMatchObject({ status: 405 });
  });
});

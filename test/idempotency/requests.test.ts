import { createHash } from 'node:crypto';
import { defineService } from '../../src/index.js';
import { signUp } from '../support/blog.js';
import { addTag, mutation, probe, query, tagsOf } from '../support/probe.js';
import { eventually, request, useServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';
import { badRequest, bearer, keysOf, newKey, replayOf, reused, send, written } from './support.js';

const plain = defineService({
  name: 'plain',
  path: '/plain',
  resolvers: probe.resolvers.slice(-1),
  routes: [
    {
      method: 'POST',
      path: '/key',
      handle: async ({ headers }) => ({ json: [headers['idempotency-key']] }),
    },
  ],
});
const server = useServer({ services: [probe, plain] });
let tenant, ada;
beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});
afterEach(() => tenant.sql('DELETE FROM "Tag"; DELETE FROM rowhouse.idempotency_key'));

const CREATE = 'mutation Add($input: CreatePostInput!) { createPost(input: $input) { id } }';
const input = { title: 'Title', content: 'Text' };
const asAda = (key, body) => send(server, tenant, key, body, bearer(ada.token));

async function overSocket(payload, parameters) {
  const client = socketClient(server.url, { 'x-tenant': tenant.slug, ...parameters });
  try {
    for await (const result of client.iterate(payload)) return result;
  } catch (errors) {
    return { errors };
  }
}

test('a request is the same however it is spaced, ordered and sent', async () => {
  const key = newKey();
  const variables = { input };
  const first = await asAda(key, { query: CREATE, variables });
  expect(first).toEqual({ status: 200, data: { createPost: { id: expect.any(String) } } });

  const sha256Hash = createHash('sha256').update(CREATE).digest('hex');
  const persisted = { persistedQuery: { version: 1, sha256Hash } };
  for (const body of [
    { query: `# Again\n${CREATE.replaceAll(' ', '\n  ')}`, variables },
    {
      query: CREATE,
      operationName: 'Add',
      variables: { input: { content: 'Text', title: 'Title' } },
    },
    { query: CREATE, variables, extensions: persisted },
    { variables, extensions: persisted },
  ]) {
    expect(await asAda(key, body)).toEqual(replayOf(first));
  }
  const body = { query: CREATE, variables, extensions: { idempotencyKey: key } };
  const { data } = first;
  expect(await asAda(undefined, body)).toEqual(replayOf(first));
  expect(await asAda(undefined, [body])).toEqual(replayOf({ status: 200, batch: [{ data }] }));
  expect(await overSocket(body, bearer(ada.token).headers)).toEqual({ data });
});

test('the same key with another request is refused', async () => {
  const key = newKey();
  const both = `${CREATE} ${CREATE.replace('Add', 'Other')}`;
  const body = { query: both, operationName: 'Add', variables: { input } };
  const first = await asAda(key, body);
  for (const change of [
    { variables: { input: { ...input, content: 'Text ' } } },
    { operationName: 'Other' },
    { query: both.replace('{ id }', '{ id slug }') },
  ]) {
    expect(await asAda(key, { ...body, ...change })).toEqual(reused('for another request'));
  }
  expect(await asAda(key, body)).toEqual(replayOf(first));
});

test('each mutation of a batch has its own key, and the header cannot stand for them', async () => {
  const member = (name, key) => ({
    query: mutation(addTag(name)),
    extensions: { idempotencyKey: key },
  });
  const [a, b, bare] = [member('a', newKey()), member('b', newKey()), member('c')];
  const [A, B] = ['a', 'b'].map((write) => ({ data: { write } }));
  expect(await asAda(undefined, [a, a])).toEqual({ status: 200, batch: [A, A] });
  expect(await asAda(undefined, [a, b])).toEqual({ status: 200, batch: [A, B] });

  const { errors } = badRequest('cannot stand for the operations of a batch or a WebSocket');
  expect(await asAda(newKey(), [bare, b])).toEqual({ status: 200, batch: [{ errors }, B] });
  expect(await overSocket(bare, { 'idempotency-key': newKey() })).toEqual({ errors });
  expect(await tagsOf(tenant)).toEqual(['a', 'b']);
});

test('a malformed key is refused before anything runs', async () => {
  const write = mutation(addTag('tag'));
  for (const key of ['', 'k'.repeat(256)]) {
    expect(await asAda(key, write)).toEqual(badRequest('header must be a text of 1 to 255'));
  }
  const having = (idempotencyKey) => ({ query: write, extensions: { idempotencyKey } });
  for (const key of ['', ' ', 'k'.repeat(256), 7, false, ['k'], {}]) {
    expect(await asAda(undefined, having(key))).toEqual(
      badRequest('idempotencyKey must be a text'),
    );
  }
  expect(await asAda('one', having('other'))).toEqual(badRequest('differ'));
  expect(await tagsOf(tenant)).toEqual([]);

  for (const key of ['k'.repeat(255), "'\0\ud800"]) {
    expect(await asAda(undefined, having(key))).toEqual(written('tag'));
    expect(await asAda(undefined, having(key))).toEqual(replayOf(written('tag')));
  }
});

test('a service without a database gets the header itself, and refuses the extension', async () => {
  const query = mutation(({ headers }) => headers['idempotency-key']);
  const path = '/plain';
  expect(await send(server, tenant, 'k', query, { path })).toEqual(written('k'));
  const body = { query, extensions: { idempotencyKey: 'k' } };
  expect(await send(server, tenant, undefined, body, { path })).toEqual(
    badRequest('"plain" has no database to keep a key in'),
  );
});

test('a route gets the header itself', async () => {
  const headers = { 'x-tenant': tenant.slug, 'idempotency-key': 'k' };
  expect(await request(`${server.url}/key`, { headers, body: {} })).toMatchObject({ body: ['k'] });
});

test('a query runs each time', async () => {
  let runs = 0;
  const [key, read] = [newKey(), query(() => ++runs)];
  expect(await asAda(key, read)).toEqual({ status: 200, data: { read: '1' } });
  expect(await asAda(key, read)).toEqual({ status: 200, data: { read: '2' } });
  expect(await keysOf(tenant)).toEqual([]);
});

test('a key costs two statements, and a request without one none', async () => {
  const write = mutation(addTag('tag'));
  const headers = { 'idempotency-key': newKey() };
  const own = expect.stringMatching(/^INSERT INTO "public"."Tag"/);
  const ofKey = expect.stringContaining('rowhouse.idempotency_key');
  const statements = async (options) => (await tenant.trace(write, {}, options)).statements;
  expect(await statements()).toEqual([own]);
  expect(await statements({ headers })).toEqual([ofKey, own, ofKey]);
  // The list is that of the replay itself, and no part of what is stored.
  expect(await statements({ headers })).toEqual([ofKey, ofKey]);
  expect(await tenant.ask(write, {}, { headers })).toEqual({ data: { write: 'tag' } });
});

test('a replay runs no hook, sends no event and is not billed', async () => {
  const own = await server.createTenant();
  const ben = await signUp(own, 'ben');
  const socket = socketClient(server.url, { 'x-tenant': own.slug });
  const heard = collect(socket, 'subscription { postPublished { title } }');
  const titles = () => heard.results.map(({ data }) => data.postPublished.title);
  await eventually(async () => (await ben.createPost(), expect(titles()).not.toEqual([])));

  let hooks = 0;
  const publish = 'createPost(input: { title: "Once", content: "Text", status: PUBLISHED }) { id }';
  const write = mutation(({ afterCommit }) => afterCommit(() => hooks++)).replace(
    '{',
    `{ ${publish}`,
  );
  const key = newKey();
  const first = await send(server, own, key, write, bearer(ben.token));
  expect(await send(server, own, key, write, bearer(ben.token))).toEqual(replayOf(first));
  await ben.createPost({ title: 'Last' });
  await eventually(() => expect(titles()).toContain('Last'));

  expect(titles().filter((title) => title === 'Once')).toEqual(['Once']);
  expect(hooks).toBe(1);
  expect(server.logs.filter((line) => line.tenant === own.slug && line.replayed)).toHaveLength(1);
  const { data } = await server.admin(
    `{ usage(tenant: "${own.slug}", from: "2020-01-01", to: "2999-01-01") { field calls } }`,
  );
  expect(data.usage.filter(({ field }) => field === 'Mutation.write')).toEqual([
    { field: 'Mutation.write', calls: 1 },
  ]);
});

test('a reply that is too large to keep fails its mutation', async () => {
  const write = mutation((context) => addTag('tag')(context).then(() => 'x'.repeat(2 ** 24)));
  expect(await asAda(newKey(), write)).toMatchObject({
    status: 400,
    errors: [{ message: expect.stringContaining('16 MiB that are kept with a key') }],
  });
  expect(await tagsOf(tenant)).toEqual([]);
});

test('a page of another origin may send the key, and see that a reply is a replay', async () => {
  const origin = 'http://localhost:5173';
  const preflight = await request(`${server.url}/graphql`, {
    method: 'OPTIONS',
    headers: {
      origin,
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'idempotency-key',
    },
  });
  expect(preflight.headers.get('access-control-allow-headers')).toBe('idempotency-key');
  const { headers } = await server.post({ origin }, '{ __typename }');
  expect(headers.get('access-control-expose-headers')).toContain('idempotent-replayed');
});

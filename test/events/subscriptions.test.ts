import { once } from 'node:events';
import { ApolloClient, InMemoryCache } from '@apollo/client';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { Arg, Ctx, Int, Resolver, Root, Subscription } from 'type-graphql';
import WebSocket from 'ws';
import { defineEvent, endSubscription } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { setTenantStatus } from '../../src/tenants/lifecycle.js';
import { PostPublished, UpdatePost, UpdateUser } from '../generated/blog.js';
import { dataOf, signUp } from '../support/blog.js';
import { codeOf, eventually, startServer, useServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

const counted = defineEvent('counted');
let held;

@Resolver()
class Counting {
  @Subscription(() => Int, {
    subscribe: ({ context, args }) => counted.subscribe(context, { key: args.key, first: 0 }),
  })
  async count(@Root() n, @Arg('key', () => String) _key, @Ctx() context) {
    if (n === 3) endSubscription(context);
    await held;
    return n;
  }
}

const services = [{ ...blog, resolvers: [...blog.resolvers, Counting] }];
// On a busy machine the default time limit would free the subscriber that one test holds back.
const server = useServer({ services, env: { ROWHOUSE_TIMEOUT_MS: '600000' } });
const titles = ({ results }) => results.map(({ data }) => data?.postPublished.title);

/** The protocol does not confirm a subscription. A first value does, and the server keeps order. */
async function listening(client, stream) {
  const probe = collect(client, 'subscription { count(key: "probe") }');
  await eventually(() => expect(probe.results).toHaveLength(1));
  await server.expectNothingLeased();
  probe.stop();
  return stream;
}

async function subscribe(tenant, { token, url = server.url } = {}) {
  const client = socketClient(url, {
    'x-tenant': tenant.slug,
    ...(token && { Authorization: `Bearer ${token}` }),
  });
  return listening(client, collect(client, PostPublished));
}

test("Apollo Client's GraphQLWsLink gets each post as it is published, and no draft", async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  const socket = socketClient(server.url, { headers: { 'x-tenant': tenant.slug } });
  const apollo = new ApolloClient({ link: new GraphQLWsLink(socket), cache: new InMemoryCache() });
  const results = [];
  const subscription = apollo.subscribe({ query: PostPublished }).subscribe((r) => results.push(r));
  await listening(socket);

  const draft = await ada.createPost({ title: 'Second', status: 'DRAFT' });
  await ada.createPost({ title: 'First' });
  for (const input of [{ status: 'PUBLISHED' }, { status: 'PUBLISHED', content: 'Edited' }]) {
    dataOf(await ada.ask(UpdatePost, { id: draft.id, input }));
  }
  await ada.createPost({ title: 'Third' });
  await eventually(() => expect(titles({ results })).toEqual(['First', 'Second', 'Third']));
  subscription.unsubscribe();
});

test('events reach other processes, and never another tenant', async () => {
  const other = await startServer({ services, env: server.env });
  try {
    const [acme, globex] = [await server.createTenant(), await server.createTenant()];
    const [ada, ben] = [await signUp(acme, 'ada'), await signUp(globex, 'ben')];
    const streams = [await subscribe(acme, other), await subscribe(globex, other)];
    for (const [user, title] of [
      [ada, 'A1'],
      [ben, 'G1'],
      [ada, 'A2'],
      [ben, 'G2'],
    ]) {
      await user.createPost({ title });
    }
    await eventually(() =>
      expect(streams.map(titles)).toEqual([
        ['A1', 'A2'],
        ['G1', 'G2'],
      ]),
    );
  } finally {
    await other.close();
  }
});

test('a rollback sends nothing, and a slow commit sends its event once the row is there', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  await tenant.sql(`
    CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.3); RETURN NULL; END $$;
    CREATE CONSTRAINT TRIGGER slow AFTER INSERT ON "Post" INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION slow()`);
  const stream = await subscribe(tenant);
  const counts = collect(
    socketClient(server.url, { 'x-tenant': tenant.slug }),
    'subscription { count(key: "k") }',
  );
  await eventually(() => expect(counts.results).toHaveLength(1));

  const failing = tenant.work(async (context) => {
    counted.publish(context, 1, { key: 'k' });
    throw new Error('No');
  });
  await expect(failing).rejects.toThrow('No');
  await tenant.work(async (context) => counted.publish(context, 2, { key: 'k' }));
  await ada.createPost({ title: 'Slow' });
  await eventually(() => expect(titles(stream)).toEqual(['Slow']));
  expect(counts.results.map(({ data }) => data.count)).toEqual([0, 2]);
});

test('each event resolves with fresh loaders, and an idle subscriber holds no connection', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  const stream = await subscribe(tenant);
  for (const firstName of ['Ada', 'Augusta']) {
    await ada.ask(UpdateUser, { id: ada.id, input: { firstName } });
    await ada.createPost();
    await eventually(() =>
      expect(stream.results.at(-1).data.postPublished.author).toEqual({ firstName }),
    );
    await server.expectNothingLeased();
  }
});

test.each(['is ended', 'expires'])(
  'a subscriber whose token %s gets no further event',
  async (how) => {
    const tenant = await server.createTenant();
    const ben = await signUp(tenant, 'ben');
    const claims = { user: Number(ben.id), version: 1 };
    const brief = () =>
      tenant.work((context) => context.signToken(claims, { expiresInSeconds: 3 }));
    const token = how === 'expires' ? await brief() : ben.token;
    const client = socketClient(server.url, { authorization: `Bearer ${token}` });
    const stream = collect(client, 'subscription { count(key: "k") }');
    await eventually(() => expect(stream.results).toHaveLength(1));

    if (how === 'is ended')
      await tenant.asOperator(UpdateUser, { id: ben.id, input: { password: 'another one' } });
    await eventually(async () =>
      expect(codeOf(await tenant.ask('{ me { id } }', {}, { token }))).toBe('UNAUTHENTICATED'),
    );
    await tenant.work(async (context) => counted.publish(context, 1, { key: 'k' }));
    await eventually(() => expect(stream.ended).toBe('complete'));
    expect(stream.results.map((result) => result.data?.count ?? codeOf(result))).toEqual([
      0,
      'UNAUTHENTICATED',
    ]);
  },
);

test("a suspended tenant's subscriptions end", async () => {
  const tenant = await server.createTenant();
  const stream = collect(
    socketClient(server.url, { 'x-tenant': tenant.slug }),
    'subscription { count(key: "k") }',
  );
  await eventually(() => expect(stream.results).toHaveLength(1));
  await tenant.work(async (context) => {
    counted.publish(context, 1, { key: 'k' });
    await setTenantStatus(server.fleet, tenant.slug, 'SUSPENDED');
  });
  await eventually(() => expect(stream.ended).toBe('complete'));
  expect(stream.results.map(codeOf)).toEqual([undefined, 'TENANT_SUSPENDED']);
});

test('a key narrows events, and a resolver can end its subscription', async () => {
  const tenant = await server.createTenant();
  const stream = collect(
    socketClient(server.url, { 'x-tenant': tenant.slug }),
    'subscription { count(key: "a") }',
  );
  await eventually(() => expect(stream.results).toHaveLength(1));
  await tenant.work(async (context) => {
    for (const [n, key] of [
      [1, 'a'],
      [2, 'b'],
      [3, 'a'],
      [4, 'a'],
    ])
      counted.publish(context, n, { key });
  });
  await eventually(() => expect(stream.ended).toBe('complete'));
  expect(stream.results.map(({ data }) => data.count)).toEqual([0, 1, 3]);
});

test('a subscriber that falls far behind is ended, and its backlog dropped', async () => {
  const tenant = await server.createTenant();
  const client = socketClient(server.url, { 'x-tenant': tenant.slug });
  const slow = collect(client, 'subscription { count(key: "flood") }');
  await eventually(() => expect(slow.results).toHaveLength(1));
  const witness = await subscribe(tenant);
  const ada = await signUp(tenant, 'ada');

  let release;
  held = new Promise((resolve) => (release = resolve));
  // The work returns before its hooks have run if they take long, so the last one tells.
  await new Promise((sent, failed) => {
    const flood = async (context) => {
      for (let i = 0; i < 1100; i++) counted.publish(context, 1, { key: 'flood' });
      context.afterCommit(sent);
    };
    tenant.work(flood).catch(failed);
  });
  await ada.createPost({ title: 'After the flood' });
  await eventually(() => expect(titles(witness)).toEqual(['After the flood']));
  release();
  await eventually(() => expect(slow.ended).toBe('complete'));
  expect(codeOf(slow.results.at(-1))).toBe('OVERLOADED');
  expect(slow.results.length).toBeLessThanOrEqual(3);
});

test('a mutation over the socket has the same transaction and limits as over HTTP', async () => {
  const tenant = await server.createTenant();
  const client = socketClient(server.url, {
    authorization: `Bearer ${(await signUp(tenant, 'ada')).token}`,
  });
  const create = 'createPost(input: { title: "T", content: "", slug: "same" }) { id }';
  const clash = collect(client, `mutation { a: ${create} b: ${create} }`);
  const deep = collect(
    client,
    `{ ${'posts { nodes { author { '.repeat(5)} id ${'} } }'.repeat(5)} }`,
  );
  await eventually(() => expect(clash.ended && deep.ended).toBeTruthy());

  expect(clash.results).toMatchObject([
    { data: null, errors: [{ extensions: { code: 'CONFLICT' } }] },
  ]);
  expect(codeOf(deep.ended)).toBe('QUERY_TOO_COMPLEX');
  expect(await tenant.sql('SELECT FROM "Post"')).toEqual([]);
});

test.each([
  [{}, 'TENANT_REQUIRED'],
  [{ 'x-tenant': 'nobody' }, 'TENANT_NOT_FOUND'],
  [{ authorization: 'Bearer nonsense' }, 'UNAUTHENTICATED'],
])('a subscription with %j is refused', async (parameters, code) => {
  const { slug } = await server.createTenant();
  const tenant = parameters.authorization && { 'x-tenant': slug };
  const stream = collect(socketClient(server.url, { ...tenant, ...parameters }), PostPublished);
  await eventually(() => expect(codeOf(stream.ended)).toBe(code));
});

test('a subscription over HTTP is told to use a WebSocket', async () => {
  const tenant = await server.createTenant();
  expect((await tenant.ask(PostPublished)).errors[0].message).toBe(
    'A subscription needs a WebSocket (graphql-ws).',
  );
});

test('a page of another origin cannot open a socket', async () => {
  const open = (origin) =>
    new WebSocket(`${server.url.replace('http', 'ws')}/graphql`, 'graphql-transport-ws', {
      origin,
    });
  const [error] = await once(open('https://elsewhere.example'), 'error');
  expect(error.message).toBe('Unexpected server response: 403');
  const local = open('http://localhost:5173');
  await once(local, 'open');
  local.terminate();
});

import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer as createHttpServer, request as httpRequest } from 'node:http';
import { buffer, text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import express from 'express';
import Fastify from 'fastify';
import { Arg, Ctx, Mutation, Query, Resolver, Root, Subscription } from 'type-graphql';
import WebSocket, { WebSocketServer } from 'ws';
import { createServer, defineEvent, defineJob, defineService } from '../../src/index.js';
import { packagePath } from '../../src/paths.js';
import { blog } from '../../src/services/blog/service.js';
import { addTag, lockTags, tagsOf, untilBlocked } from '../support/probe.js';
import { codeOf, eventually, request, startServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

const said = defineEvent('said');
const sayLater = defineJob({
  name: 'say-later',
  run: async (context, { word }) => said.publish(context, word),
});

@Resolver()
class TalkResolver {
  @Query(() => String)
  echo(@Arg('word', () => String) word, @Ctx() { tenant }) {
    return `${tenant.slug}: ${word}`;
  }

  @Mutation(() => Boolean)
  say(@Arg('word', () => String) word, @Ctx() context) {
    said.publish(context, word);
    return true;
  }

  @Mutation(() => String)
  tag(@Ctx() context) {
    return addTag('last')(context);
  }

  @Subscription(() => String, {
    subscribe: ({ context }) => said.subscribe(context, { first: 'ready' }),
  })
  heard(@Root() word) {
    return word;
  }
}

const talk = defineService({
  name: 'talk',
  path: '/graphql',
  resolvers: [TalkResolver],
  database: blog.database,
  migrations: blog.migrations,
  jobs: [sayLater],
  routes: [
    {
      method: 'POST',
      path: '/mirror/:name',
      maxBodyBytes: 100,
      handle: async ({ params, body }) => ({
        headers: { 'set-cookie': `own=${params.name}` },
        body: await buffer(body),
      }),
    },
  ],
});

const open = (options) =>
  createServer({ services: [talk], env: { ...env, ROWHOUSE_LOG_LEVEL: 'silent' }, ...options });
const headers = { 'x-tenant': 'acme' };
/** By prefix. */
const mounted = {};
let env;
let tenant;
let first;

beforeAll(async () => {
  // It makes the tenant, and has no jobs: only a mounted server can run one.
  first = await startServer({ services: [{ ...talk, jobs: [] }] });
  ({ env } = first);
  tenant = await first.createTenant('acme');
  for (const prefix of ['', '/api']) mounted[prefix] = await open({ prefix });
});
afterAll(async () => {
  await Promise.all(Object.values(mounted).map((own) => own.close()));
  await first.close();
});

const hostsOwn = (request, response) => response.end(`host: ${request.method} ${request.url}`);

function hostsCookie(_, response, next) {
  response.setHeader('set-cookie', 'host=1');
  next();
}

const inExpress =
  (path, ...parsers) =>
  ({ handler }) =>
    createHttpServer(
      express()
        .use(hostsCookie, ...parsers)
        .use(path, handler)
        .use(hostsOwn),
    );

const inNode = ({ handler }) =>
  createHttpServer((request, response) =>
    hostsCookie(request, response, () =>
      handler(request, response, () => hostsOwn(request, response)),
    ),
  );

async function inFastify({ handler }) {
  const app = Fastify({ frameworkErrors: (_, { raw }, reply) => hostsOwn(raw, reply.raw) });
  app.addHook('onRequest', (request, reply, done) => hostsCookie(request.raw, reply.raw, done));
  app.addHook('onRequest', (request, reply, done) => handler(request.raw, reply.raw, done));
  app.all('*', ({ raw }, reply) => hostsOwn(raw, reply.hijack().raw));
  await app.ready();
  return app.server;
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

function stop(server) {
  server.closeAllConnections();
  return once(server.close(), 'close');
}

async function withHost(server, body) {
  try {
    await body(await listen(server));
  } finally {
    await stop(server);
  }
}

/** The first message of a plain WebSocket, or why it has not opened. */
async function greetingAt(url) {
  const socket = new WebSocket(url.replace('http', 'ws'));
  return once(socket, 'message')
    .then(
      ([data]) => String(data),
      ({ message }) => message,
    )
    .finally(() => socket.terminate());
}

function greet(request, socket, head) {
  new WebSocketServer({ noServer: true }).handleUpgrade(request, socket, head, (own) =>
    own.send(`host: ${request.url}`),
  );
}

async function offerH2c(url) {
  const offer = { ...headers, connection: 'upgrade', upgrade: 'h2c' };
  const [response] = await once(
    httpRequest(url, { headers: offer, agent: false }).end(),
    'response',
  );
  return text(response);
}

const ECHO = { query: '{ echo(word: "é") }' };
const ECHOED = { data: { echo: 'acme: é' } };
const ANY = { type: '*/*' };

describe.each([
  ['node:http', '', inNode],
  ['node:http under a prefix', '/api', inNode],
  ['Express', '', inExpress('/')],
  ['Express under a prefix', '/api', inExpress('/api', express.json())],
  [
    'Express after its parsers',
    '',
    inExpress('/', express.json(), express.urlencoded(), express.text()),
  ],
  ['Express after express.raw()', '', inExpress('/', express.raw(ANY))],
  ['Express after express.text()', '', inExpress('/', express.text(ANY))],
  ['Fastify', '', inFastify],
  ['Fastify under a prefix', '/api', inFastify],
])('in %s', (_, prefix, host) => {
  let server;
  let origin;
  let url;
  beforeAll(async () => {
    server = await host(mounted[prefix]);
    server.on('upgrade', mounted[prefix].upgrade);
    origin = await listen(server);
    url = origin + prefix;
  });
  afterAll(() => stop(server));
  const post = (path, body, own) => request(url + path, { headers: { ...headers, ...own }, body });

  test('GraphQL is served by POST and GET, in batches and compressed', async () => {
    const answers = await Promise.all([
      post('/graphql', ECHO),
      post('/graphql/', [ECHO, ECHO]),
      post('/graphql', gzipSync(JSON.stringify(ECHO)), { 'content-encoding': 'gzip' }),
      post('/graphql', Buffer.from(JSON.stringify(ECHO), 'utf16le'), {
        'content-type': 'application/json; charset=utf-16le',
      }),
      request(`${url}/graphql?${new URLSearchParams(ECHO)}`, { headers }),
    ]);
    expect(answers.map(({ body }) => body)).toEqual([
      ECHOED,
      [ECHOED, ECHOED],
      ECHOED,
      ECHOED,
      ECHOED,
    ]);
  });

  test('a form cannot send an operation', async () => {
    const { status, body } = await post('/graphql', String(new URLSearchParams(ECHO)), {
      'content-type': 'application/x-www-form-urlencoded',
    });
    expect([status, codeOf(body)]).toEqual([400, 'BAD_REQUEST']);
  });

  test.each([
    ['application/json', '{"a":["é",1]}'],
    ['application/json', ''],
    ['application/x-www-form-urlencoded', 'a=1&a=2&b=%C3%A9'],
    ['text/plain', 'é'],
  ])('a route reads %s: %j', async (type, sent) => {
    const reply = await post('/mirror/ada', sent, { 'content-type': type });
    expect([reply.body, ...reply.headers.getSetCookie()]).toEqual([sent, 'host=1', 'own=ada']);
  });

  test("a route's limit holds", async () => {
    const { status, body } = await post('/mirror/ada', ['x'.repeat(100)]);
    expect([status, codeOf(body)]).toEqual([413, 'PAYLOAD_TOO_LARGE']);
  });

  test('a subscription gets its events', async () => {
    const stream = collect(socketClient(url, headers), 'subscription { heard }');
    await eventually(() => expect(stream.results).toHaveLength(1));
    await post('/graphql', { query: 'mutation { say(word: "hello") }' });
    await eventually(() =>
      expect(stream.results).toEqual([{ data: { heard: 'ready' } }, { data: { heard: 'hello' } }]),
    );
  });

  test('the admin service and the health checks are there', async () => {
    const authorization = `Bearer ${env.ROWHOUSE_ADMIN_TOKEN}`;
    const query = '{ tenants { nodes { slug } } }';
    expect((await post('/admin/graphql', { query }, { authorization })).body).toEqual({
      data: { tenants: { nodes: [{ slug: 'acme' }] } },
    });
    expect((await post('/admin/graphql', { query })).status).toBe(401);
    expect((await request(`${url}/readyz`)).body).toEqual({ status: 'ok' });
  });

  test("the playground's links have the prefix", async () => {
    const redirect = await request(`${url}/graphql`, { headers: { accept: 'text/html' } });
    expect(redirect.headers.get('location')).toBe(`${prefix}/playground`);
    const { body: page } = await request(`${url}/playground/`);
    expect(page).toContain(`"path":"${prefix}/graphql"`);
    const links = [...page.matchAll(/(?:src|href)="(\/.*?)"/g)].map(([, link]) => link);
    const types = links.map(
      async (link) =>
        (await fetch(origin + link, { method: 'HEAD' })).headers.get('content-type')?.split(';')[0],
    );
    expect(await Promise.all(types)).toEqual([
      'text/css',
      'text/css',
      ...Array(4).fill('text/javascript'),
    ]);
  });

  test("other paths and methods are the host's, untouched", async () => {
    const paths = ['/', '/shop?a=1', '/graphql/more', '/mirror/ada', '/%zz'].map(
      (own) => prefix + own,
    );
    for (const path of [...paths, prefix ? '/graphql' : '/api/graphql', '/apigraphql']) {
      const reply = await request(origin + path);
      expect([reply.body, reply.headers.get('x-request-id')]).toEqual([`host: GET ${path}`, null]);
    }
  });

  test('a preflight goes to whoever serves its request', async () => {
    const preflight = async (method, path) => {
      const own = { origin: 'http://localhost:3000', 'access-control-request-method': method };
      const reply = await request(url + path, { method: 'OPTIONS', headers: own });
      return reply.headers.get('access-control-allow-origin') ?? reply.body;
    };
    expect(await preflight('POST', '/graphql')).toBe('http://localhost:3000');
    expect(await preflight('POST', '/mirror/ada')).toBe('http://localhost:3000');
    expect(await preflight('PUT', '/mirror/ada')).toBe(`host: OPTIONS ${prefix}/mirror/ada`);
    expect(await preflight('OPTIONS', '/shop')).toBe(`host: OPTIONS ${prefix}/shop`);
  });

  test("another WebSocket is the host's, and is refused if the host takes none", async () => {
    expect(await greetingAt(`${url}/chat`)).toBe('Unexpected server response: 404');
    server.once('upgrade', greet);
    expect(await greetingAt(`${url}/chat`)).toBe(`host: ${prefix}/chat`);
  });

  test('a request that offers another protocol is answered as it is', async () => {
    expect(JSON.parse(await offerH2c(`${url}/graphql?${new URLSearchParams(ECHO)}`))).toEqual(
      ECHOED,
    );
    expect(await offerH2c(`${origin}/shop`)).toBe('host: GET /shop');
  });
});

test('without `next`, other paths get a 404', () =>
  withHost(createHttpServer(mounted['/api'].handler), async (origin) => {
    expect((await request(`${origin}/api/graphql`, { headers, body: ECHO })).body).toEqual(ECHOED);
    for (const path of ['/graphql', '/api/shop']) {
      const { status, body } = await request(origin + path, { headers, body: ECHO });
      expect([status, codeOf(body)]).toEqual([404, 'NOT_FOUND']);
    }
  }));

test('`upgrade` hands other sockets to `next`', () => {
  const server = createHttpServer().on('upgrade', (...call) =>
    mounted[''].upgrade(...call, () => greet(...call)),
  );
  return withHost(server, async (url) =>
    expect(await greetingAt(`${url}/chat`)).toBe('host: /chat'),
  );
});

test("under Express's own prefix, links have it unless it is unsafe", () =>
  withHost(inExpress('/:version')(mounted['']), async (origin) => {
    expect((await request(`${origin}/v1/graphql`, { headers, body: ECHO })).body).toEqual(ECHOED);
    const locationAt = async (path) => {
      const sent = httpRequest(origin, { path, headers: { accept: 'text/html' } }).end();
      return (await once(sent, 'response'))[0].resume().headers.location;
    };
    expect(await locationAt('/v1/graphql')).toBe('/v1/playground');
    expect(await locationAt('/"><b>/graphql')).toBe('/playground');
  }));

test('a route gets the very bytes that the host has kept as rawBody', () => {
  const json = express.json({ verify: (request, _, bytes) => (request.rawBody = bytes) });
  return withHost(inExpress('/', json)(mounted['']), async (url) => {
    const body = '{ "a":  1.0 }';
    expect((await request(`${url}/mirror/ada`, { headers, body })).body).toBe(body);
  });
});

test.each([
  ['a nested form', 'application/x-www-form-urlencoded', 'a[b]=1', 500],
  ['a number that has overflowed', 'application/json', '[1e999]', 400],
  [
    'JSON that is too deep to write',
    'application/json',
    '['.repeat(40_000) + ']'.repeat(40_000),
    400,
  ],
])('%s that the host has parsed is refused, and not changed', (_, type, body, status) => {
  const parsers = [express.json(), express.urlencoded({ extended: true })];
  return withHost(inExpress('/', ...parsers)(mounted['']), async (url) => {
    const own = { ...headers, 'content-type': type };
    expect((await request(`${url}/mirror/ada`, { headers: own, body })).status).toBe(status);
  });
});

test('it is an app too, and runs jobs', () => {
  const rowhouse = mounted[''];
  return withHost(inNode(rowhouse).on('upgrade', rowhouse.upgrade), async (url) => {
    const client = socketClient(url, headers);
    const stream = collect(client, 'subscription { heard }');
    await eventually(() => expect(stream.results).toHaveLength(1));
    expect(await rowhouse.tenants()).toEqual(['acme']);
    await rowhouse.withTenant('acme', (context) => sayLater.enqueue(context, { word: 'later' }));
    await eventually(() => expect(stream.results[1]).toEqual({ data: { heard: 'later' } }));
    await client.dispose();
  });
});

test('closing commits a running mutation, ends sockets, refuses more, and leaves the host open', async () => {
  const rowhouse = await open();
  await withHost(inNode(rowhouse).on('upgrade', rowhouse.upgrade), async (url) => {
    const stream = collect(socketClient(url, headers), 'subscription { heard }');
    await eventually(() => expect(stream.results).toHaveLength(1));
    const unlock = await lockTags(tenant);
    const running = request(`${url}/graphql`, { headers, body: { query: 'mutation { tag }' } });
    await untilBlocked(tenant);

    const closed = rowhouse.close();
    await eventually(() => expect(stream.ended?.errors.code).toBe(1001));
    const late = await request(`${url}/graphql`, { headers, body: ECHO });
    expect([late.status, codeOf(late.body)]).toEqual([503, 'MAINTENANCE']);
    expect(await greetingAt(`${url}/graphql`)).toBe('Unexpected server response: 503');
    await unlock();

    expect((await running).body).toEqual({ data: { tag: 'last' } });
    await Promise.all([closed, rowhouse.close()]);
    expect(await tagsOf(tenant)).toEqual(['last']);
    expect((await request(`${url}/shop`)).body).toBe('host: GET /shop');
  });
});

test.each(['api', '/:tenant', '//api', '/api?x'])('the prefix %j is refused', async (prefix) => {
  await expect(open({ prefix })).rejects.toThrow('The prefix must be a fixed path like "/api"');
});

test('importing the package loads no HTTP server', () => {
  const script = `await import('./dist/index.js');
    const { cache } = (await import('node:module')).createRequire(import.meta.url);
    console.log(['pino', 'fastify', 'ws', 'negotiator'].filter((name) =>
      Object.keys(cache).some((file) => file.includes('/node_modules/' + name + '/'))).join());`;
  const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    cwd: packagePath(''),
    encoding: 'utf8',
  });
  expect([stdout, stderr]).toEqual(['pino\n', '']);
});

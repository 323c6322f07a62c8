import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import { Servers } from '../../src/database/servers.js';
import { dataOf, signUp } from '../support/blog.js';
import {
  addTag,
  failure,
  lockTags,
  mutation,
  probe,
  query,
  send,
  tagsOf,
} from '../support/probe.js';
import { terminateBackends, untilBlocked, untilIdle } from '../support/probe.js';
import { connect, eventually, request, sql, startServer, useServer } from '../support/server.js';

const COUNT = query(({ prisma }) => prisma.tag.count());
const times = (count, action) => Promise.all(Array.from({ length: count }, (_, n) => action(n)));

describe('on the smallest budget', () => {
  const env = { ROWHOUSE_MAX_CONNECTIONS: '4', ROWHOUSE_TIMEOUT_MS: '50000' };
  const server = useServer({ services: [probe], env });
  const waiting = (count) =>
    eventually(() => expect(server.fleet.servers.target('default').pool.stats.waiting).toBe(count));
  let troubled, healthy;
  beforeAll(async () => {
    troubled = await server.createTenant();
    healthy = await server.createTenant();
  });

  test('finishes 50 concurrent mutations', async () => {
    const tenant = await server.createTenant();
    const ada = await signUp(tenant, 'ada');
    const posts = await times(50, (n) => ada.createPost({ title: `Post ${n}`, tags: ['shared'] }));
    expect(new Set(posts.map(({ id }) => id)).size).toBe(50);
  });

  test("serves others while one tenant is locked, and bounds that tenant's queue", async () => {
    const unlock = await lockTags(troubled);
    // One has the tenant's only connection, and a hundred fill its queue.
    const queued = times(101, () => troubled.ask(COUNT));
    await waiting(100);

    expect(await send(server, troubled, mutation(addTag('refused')))).toEqual({
      status: 503,
      retryAfter: '1',
      data: null,
      errors: failure('OVERLOADED'),
    });
    expect(dataOf(await healthy.ask(mutation(addTag('served'))))).toEqual({ write: 'served' });
    expect((await request(`${server.url}/readyz`)).status).toBe(200);

    await unlock();
    expect(await queued).toEqual(Array(101).fill({ data: { read: '0' } }));
  });

  test('drops a request from the queue when its client goes away', async () => {
    const unlock = await lockTags(troubled);
    const first = troubled.ask(COUNT);
    await untilBlocked(troubled);
    const leave = new AbortController();
    const second = request(`${server.url}/graphql`, {
      headers: { 'x-tenant': troubled.slug },
      body: { query: mutation(addTag('abandoned')) },
      signal: leave.signal,
    });
    await waiting(1);
    leave.abort();
    await expect(second).rejects.toMatchObject({ name: 'AbortError' });
    await waiting(0);

    await unlock();
    await first;
    await untilIdle(troubled);
    expect(await tagsOf(troubled)).toEqual([]);
  });

  test("serves others while one tenant's database is missing, and that one once it is back", async () => {
    const onServer = (text) => sql(server.env.DATABASE_URL, undefined, text);
    const { database } = troubled;
    await onServer(
      `SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = '${database}'`,
    );
    await onServer(`ALTER DATABASE ${database} RENAME TO ${database}_away`);
    const [refused, served] = await Promise.all([
      times(10, () => send(server, troubled, COUNT)),
      times(10, () => healthy.ask('{ posts { totalCount } }')),
    ]);
    await onServer(`ALTER DATABASE ${database}_away RENAME TO ${database}`);

    const unavailable = { status: 503, retryAfter: '1', errors: failure('DATABASE_UNAVAILABLE') };
    expect(refused).toEqual(Array(10).fill(unavailable));
    expect(served).toEqual(Array(10).fill({ data: { posts: { totalCount: 0 } } }));
    expect(await troubled.ask(COUNT)).toEqual({ data: { read: '0' } });
  });

  test('times out a blocked write and one that waits behind it, and stores no part', async () => {
    const hasty = await startServer({
      services: [probe],
      env: { ...server.env, ...env, ROWHOUSE_TIMEOUT_MS: '1000' },
    });
    try {
      await eventually(async () => expect((await send(hasty, troubled, COUNT)).status).toBe(200));
      const unlock = await lockTags(troubled);
      const write = mutation(async (context) => {
        await context.prisma.user.create({ data: { userName: 'part', nameKey: randomUUID() } });
        return addTag('blocked')(context);
      });
      expect(await times(2, () => send(hasty, troubled, write))).toEqual(
        Array(2).fill({ status: 504, data: null, errors: failure('TIMEOUT') }),
      );
      await untilIdle(troubled);
      await unlock();
      await hasty.expectNothingLeased();
      expect(await troubled.sql('SELECT id FROM "User" UNION SELECT id FROM "Tag"')).toEqual([]);
    } finally {
      await hasty.close();
    }
  });

  test('lets databases take turns, however many of one are waiting', async () => {
    const servers = new Servers(server.env.DATABASE_URL, new Map(), 4);
    const { pool, database: third } = servers.target('default');
    const held = await Promise.all([third, 'postgres'].map((name) => pool.acquire(name)));
    const order = [];
    const waiters = [troubled, troubled, troubled, healthy].map(async (tenant) => {
      const connection = await pool.acquire(tenant.database);
      order.push(tenant.slug);
      await pool.release(connection);
    });
    await pool.release(held[0]);
    await Promise.all(waiters);
    await servers.close();
    expect(order).toEqual([troubled, healthy, troubled, troubled].map(({ slug }) => slug));
  });
});

describe('many tenants', () => {
  // A role's limit refuses connections as max_connections does, and needs no server of its own.
  const role = `limited_${randomUUID().slice(0, 8)}`;
  const asOwner = (text) => sql(process.env.ROWHOUSE_TEST_DATABASE_URL, undefined, text);
  let server;
  beforeAll(async () => {
    await asOwner(`CREATE ROLE ${role} LOGIN CREATEDB PASSWORD '${role}' CONNECTION LIMIT 50`);
    await asOwner(`CREATE DATABASE ${role} OWNER ${role}`);
    const url = new URL(process.env.ROWHOUSE_TEST_DATABASE_URL);
    Object.assign(url, { username: role, password: role, pathname: role });
    const env = { DATABASE_URL: url.href, ROWHOUSE_TIMEOUT_MS: '100000' };
    server = await startServer({ services: [probe], env });
  });
  afterAll(async () => {
    await server.close();
    const made = await asOwner(`SELECT datname FROM pg_database WHERE datdba = '${role}'::regrole`);
    const limit = pLimit(10);
    await Promise.all(
      made.map(({ datname }) => limit(asOwner, `DROP DATABASE ${datname} WITH (FORCE)`)),
    );
    await asOwner(`DROP ROLE ${role}`);
  }, 300_000);

  /** Copies of one tenant, which are much quicker to make than new ones. */
  async function copies(count) {
    const original = await server.createTenant();
    const slugs = Array.from({ length: count }, (_, n) => `copy${n}`);
    await terminateBackends(original);
    const control = await connect(server.env.DATABASE_URL);
    for (const slug of slugs) {
      const name = `${role}_${slug}`;
      await control.query(
        `CREATE DATABASE ${name} TEMPLATE ${original.database} STRATEGY FILE_COPY`,
      );
      await control.query(
        `WITH added AS (INSERT INTO tenant (id, slug, name, server)
           VALUES (gen_random_uuid(), $1, $1, 'default') RETURNING id)
         INSERT INTO service_database (name, server, service, slug, tenant_id, state)
         SELECT $2, 'default', 'blog', $1, id, 'LIVE' FROM added`,
        [slug, name],
      );
    }
    await control.end();
    return slugs;
  }

  test('serves 200 in turn and at once on 50 connections', async () => {
    const slugs = await copies(200);
    const ask = async (slug, document) => (await server.post({ 'x-tenant': slug }, document)).body;
    const whose = query(
      async ({ prisma }) => (await prisma.tag.findUnique({ where: { id: 1 } })).name,
    );
    for (const slug of slugs) dataOf(await ask(slug, mutation(addTag(slug))));

    expect(await Promise.all(slugs.map((slug) => ask(slug, whose)))).toEqual(
      slugs.map((slug) => ({ data: { read: slug } })),
    );
    await server.expectNothingLeased();
    expect(server.fleet.servers.target('default').pool.stats.idle).toBeLessThanOrEqual(36);
  }, 300_000);
});

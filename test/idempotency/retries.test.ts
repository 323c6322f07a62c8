import { join } from 'node:path';
import { parseLocation } from '../../src/database/space.js';
import { joinEmbeddedServer } from '../../src/embedded/server.js';
import { setTenantStatus } from '../../src/tenants/lifecycle.js';
import { signUp } from '../support/blog.js';
import { serve, tempFolder } from '../support/cli.js';
import { addTag, failure, mutation, probe, tagsOf } from '../support/probe.js';
import { untilBlocked, useProxiedServer } from '../support/probe.js';
import { eventually, sql, startServer, useServer } from '../support/server.js';
import { bearer, gate, keysOf, newKey, replayOf, send, written } from './support.js';

const POST = 'mutation { createPost(input: { title: "Once", content: "Text" }) { id slug } }';
const postsOf = (tenant) => tenant.sql('SELECT slug FROM "Post"');

describe('on two processes', () => {
  const one = useServer();

  async function setUp() {
    const tenant = await one.createTenant();
    const ada = bearer((await signUp(tenant, 'ada')).token);
    const key = newKey();
    const two = await serve([], { env: one.env });
    return { tenant, two, post: (server) => send(server, tenant, key, POST, ada) };
  }

  test('twenty twins give one write and twenty equal replies, on one connection each', async () => {
    const { tenant, two, post } = await setUp();
    const blocker = await tenant.connect();
    await blocker.query('BEGIN; LOCK "Post"');
    const twins = Promise.all(Array.from({ length: 20 }, (_, n) => post(n % 2 ? one : two)));
    // One process waits for the table, and the other for the key.
    await untilBlocked(tenant, 2);
    await blocker.end();

    const replies = await twins;
    const first = replies.find(({ replayed }) => !replayed);
    expect(first).toEqual({ status: 200, data: { createPost: { id: '1', slug: 'once' } } });
    expect(replies.filter((reply) => reply !== first)).toEqual(Array(19).fill(replayOf(first)));
    expect(await postsOf(tenant)).toEqual([{ slug: 'once' }]);
    await two.stop();
  });

  test.each([
    ['before the commit', 'NOT DEFERRABLE', undefined],
    ['during the commit', 'INITIALLY DEFERRED', 'true'],
  ])('after kill -9 %s, a retry leaves one write', async (_, timing, replayed) => {
    const { tenant, two, post } = await setUp();
    const blocker = await tenant.connect();
    await blocker.query(`
      CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NULL; END';
      CREATE CONSTRAINT TRIGGER hold AFTER INSERT ON "Post" ${timing}
        FOR EACH ROW EXECUTE FUNCTION hold();
      SELECT pg_advisory_lock(7)`);
    const lost = post(two).catch(() => 'lost');
    await untilBlocked(tenant);
    await two.stop('SIGKILL');
    expect(await lost).toBe('lost');

    const retry = post(one);
    await untilBlocked(tenant, 2);
    await blocker.end();
    const data = { createPost: { id: expect.any(String), slug: 'once' } };
    expect(await retry).toEqual({ status: 200, replayed, data });
    expect(await postsOf(tenant)).toEqual([{ slug: 'once' }]);
  });
});

describe('after COMMIT_UNKNOWN', () => {
  const setup = useProxiedServer();

  test.each([
    ['cut', ['tag'], replayOf(written('tag'))],
    ['lose', [], written('tag')],
  ])('a retry leaves one write (%s)', async (fate, stored, reply) => {
    const { proxy, server, tenant } = setup;
    const [key, write] = [newKey(), mutation(addTag('tag'))];
    proxy.onCommit = () => ((proxy.down = true), proxy.forget(), fate);
    expect((await send(server, tenant, key, write)).errors).toEqual(failure('COMMIT_UNKNOWN'));
    expect(await tagsOf(tenant)).toEqual(stored);

    proxy.mend();
    expect(await send(server, tenant, key, write)).toEqual(reply);
    expect(await tagsOf(tenant)).toEqual(['tag']);
  });
});

describe('twins', () => {
  const one = useServer({ services: [probe] });
  let two, tenant;
  beforeAll(async () => (two = await startServer({ services: [probe], env: one.env })));
  beforeEach(async () => (tenant = await one.createTenant()));
  afterAll(() => two.close());

  test('take over from one that fails, which leaves no key', async () => {
    const [key, entered, proceed] = [newKey(), gate(), gate()];
    let runs = 0;
    const write = mutation(async (context) => {
      const name = await addTag(`run ${++runs}`)(context);
      if (runs > 1) return name;
      entered.open();
      await proceed;
      throw new Error('On purpose');
    });
    const first = send(one, tenant, key, write);
    await entered;
    const second = send(two, tenant, key, write);
    await untilBlocked(tenant);
    proceed.open();
    expect((await first).errors).toEqual(failure('INTERNAL_SERVER_ERROR'));
    expect(await second).toEqual(written('run 2'));
    expect(await tagsOf(tenant)).toEqual(['run 2']);
  });

  test('hold no connection in withoutConnection, and still write once', async () => {
    const [key, entered, proceed] = [newKey(), gate(), gate()];
    let runs = 0;
    const write = mutation(async (context) => {
      const run = ++runs;
      await context.withoutConnection(async () => run === 1 && (entered.open(), await proceed));
      // It would fail if it saw its twin's row.
      if (await context.prisma.tag.count()) throw new Error('Taken');
      return addTag(`run ${run}`)(context);
    });
    const first = send(one, tenant, key, write, bearer(one.adminToken));
    await entered;
    await one.expectNothingLeased();
    expect(await send(two, tenant, key, write, bearer(one.adminToken))).toEqual(written('run 2'));
    proceed.open();
    expect(await first).toEqual(replayOf(written('run 2')));
    expect(await tagsOf(tenant)).toEqual(['run 2']);
    expect(await tenant.sql('SELECT actor FROM rowhouse.audit_entry')).toEqual([
      { actor: 'operator' },
    ]);
  });

  test.each(['RepeatableRead', 'Serializable'])('write once as %s', async (isolationLevel) => {
    const [key, entered, proceed] = [newKey(), gate(), gate()];
    const write = mutation(({ prisma }) =>
      prisma.$transaction(
        async (nested) => {
          entered.open();
          await proceed;
          return addTag('tag')({ prisma: nested });
        },
        { isolationLevel },
      ),
    );
    const first = send(one, tenant, key, write);
    await entered;
    const second = send(two, tenant, key, write);
    await untilBlocked(tenant);
    proceed.open();
    expect([await first, await second]).toEqual([written('tag'), replayOf(written('tag'))]);
    expect(await tagsOf(tenant)).toEqual(['tag']);
  });

  test('write once when the second has its snapshot before the first commits', async () => {
    const authenticate = ({ prisma }) =>
      prisma.$transaction(async () => null, { isolationLevel: 'Serializable' });
    const strict = await startServer({ services: [{ ...probe, authenticate }], env: one.env });
    try {
      const [key, entered, proceed] = [newKey(), gate(), gate()];
      const write = mutation(async (context) => {
        entered.open();
        await proceed;
        return addTag('tag')(context);
      });
      const first = send(one, tenant, key, write);
      await entered;
      const second = send(strict, tenant, key, write);
      await untilBlocked(tenant);
      proceed.open();
      expect([await first, await second]).toEqual([written('tag'), replayOf(written('tag'))]);
      expect(await tagsOf(tenant)).toEqual(['tag']);
    } finally {
      await strict.close();
    }
  });

  test('are the only ones to collide: other keys do not, even as Serializable', async () => {
    const together = gate();
    let runs = 0;
    const write = mutation(({ prisma }) =>
      prisma.$transaction(
        async () => {
          if (++runs === 8) together.open();
          return together.then(() => 'done');
        },
        { isolationLevel: 'Serializable' },
      ),
    );
    const replies = Array.from({ length: 8 }, () => send(one, tenant, newKey(), write));
    expect(await Promise.all(replies)).toEqual(Array(8).fill(written('done')));
    expect(runs).toBe(8);
    expect(await keysOf(tenant)).toHaveLength(8);
  });
});

test('a replay waits for the synchronous standby, on a read-only tenant too', async () => {
  const postgres = await joinEmbeddedServer(join(tempFolder(), 'data'));
  const server = await startServer({ services: [probe], env: { DATABASE_URL: postgres.url } });
  const run = (text) => sql(postgres.url, null, text);
  async function demand(standby) {
    await run(`ALTER SYSTEM SET synchronous_standby_names = '${standby}'`);
    await run('SELECT pg_reload_conf()');
  }
  try {
    const tenant = await server.createTenant();
    const [key, write] = [newKey(), mutation(addTag('tag'))];
    await send(server, tenant, key, write);
    const waiting = `SELECT FROM pg_stat_activity
      WHERE wait_event = 'SyncRep' AND datname = '${parseLocation(tenant.database).database}'`;

    for (const status of ['ACTIVE', 'READ_ONLY']) {
      await setTenantStatus(server.fleet, tenant.slug, status);
      await demand('absent');
      // The setting takes a moment to hold, and until then a replay is answered at once.
      let replay;
      await eventually(async () => {
        replay ??= send(server, tenant, key, write).finally(() => (replay = undefined));
        expect(await run(waiting)).toHaveLength(1);
      });
      const held = replay;
      await demand('');
      expect(await held).toEqual(replayOf(written('tag')));
    }
  } finally {
    await demand('');
    await server.close();
    await postgres.leave();
  }
});

import { addTag, failure, mutation, probe, query, send, tagsOf } from '../support/probe.js';
import { untilIdle, useProxiedServer } from '../support/probe.js';
import { eventually, request, startServer } from '../support/server.js';

const count = ({ prisma }) => prisma.tag.count();
const COUNT = query(count);

describe('a connection that breaks', () => {
  const setup = useProxiedServer();

  /** A write whose first COMMIT meets the fate that `atCommit` gives. */
  async function write(atCommit) {
    const { proxy, server, tenant } = setup;
    // On a connection that has both kinds of BEGIN prepared, as a busy one has.
    for (const kind of [mutation, query]) await send(server, tenant, kind(count));
    let [attempts, faults] = [0, 0];
    proxy.onCommit = () => (attempts === 1 ? (faults++, atCommit()) : undefined);
    const body = (context) => (attempts++, addTag('tag')(context));
    const reply = await send(server, tenant, mutation(body));
    expect(faults).toBe(1);
    return { reply, attempts, stored: await tagsOf(tenant) };
  }
  const acknowledged = { reply: { status: 200, data: { write: 'tag' } }, stored: ['tag'] };

  test('acknowledges a commit whose answer was lost, without repeating it', async () => {
    expect(await write(() => 'cut')).toEqual({ ...acknowledged, attempts: 1 });
  });

  test('acknowledges a commit that is never answered on its open socket', async () => {
    expect(await write(() => 'mute')).toEqual({ ...acknowledged, attempts: 1 });
  });

  test('ends the backend that waits for a lost commit, and then repeats the write', async () => {
    expect(await write(() => 'lose')).toEqual({ ...acknowledged, attempts: 2 });
    await untilIdle(setup.tenant);
  });

  test('says COMMIT_UNKNOWN, and repeats nothing, when nobody can be asked', async () => {
    const { proxy } = setup;
    const outcome = await write(() => {
      proxy.down = true;
      proxy.forget();
      return 'cut';
    });
    expect(outcome).toEqual({
      reply: { status: 500, data: null, errors: failure('COMMIT_UNKNOWN') },
      attempts: 1,
      stored: ['tag'],
    });
  });

  test('serves on when more pooled connections are dead than it makes attempts', async () => {
    const { proxy, server, tenant } = setup;
    let arrived = 0;
    const together = query(async ({ prisma }) => {
      await prisma.tag.count();
      arrived++;
      await eventually(() => expect(arrived).toBe(8));
    });
    await Promise.all(Array.from({ length: 8 }, () => send(server, tenant, together)));
    proxy.forget();
    expect(await send(server, tenant, COUNT)).toEqual({ status: 200, data: { read: '0' } });
  });

  test('starts while the database is down, and becomes ready by itself', async () => {
    const { proxy, tenant } = setup;
    proxy.down = true;
    const server = await startServer({ services: [probe], env: setup.server.env });
    try {
      expect(await request(`${server.url}/healthz`)).toMatchObject({ status: 200 });
      expect(await request(`${server.url}/readyz`)).toMatchObject({
        status: 503,
        body: { errors: failure('DATABASE_UNAVAILABLE') },
      });
      expect(await send(server, tenant, COUNT)).toEqual({
        status: 503,
        retryAfter: '1',
        errors: failure('DATABASE_UNAVAILABLE'),
      });

      proxy.down = false;
      await eventually(async () =>
        expect((await request(`${server.url}/readyz`)).status).toBe(200),
      );
      expect(await send(server, tenant, COUNT)).toEqual({ status: 200, data: { read: '0' } });
    } finally {
      await server.close();
    }
  });

  test("shares one check of a tenant's database between first requests, and keeps no failure", async () => {
    const { proxy, tenant } = setup;
    const server = await startServer({ services: [probe], env: setup.server.env });
    // It needs the check, and no connection of its own.
    const plain = query(() => 'served');
    try {
      await server.fleet.directory.refresh();
      proxy.down = true;
      expect(await send(server, tenant, plain)).toMatchObject({ status: 503 });

      proxy.down = false;
      proxy.opened.length = 0;
      const replies = await Promise.all(
        Array.from({ length: 20 }, () => send(server, tenant, plain)),
      );
      expect(replies).toEqual(Array(20).fill({ status: 200, data: { read: 'served' } }));
      expect(proxy.opened.filter((name) => name === tenant.database)).toHaveLength(1);
    } finally {
      await server.close();
    }
  });
});

describe('a database that stops answering, with its sockets open', () => {
  const setup = useProxiedServer({ ROWHOUSE_TIMEOUT_MS: '1000' });

  test.each(['BEGIN', 'a later statement'])(
    'times out at %s, and frees the connection',
    async (at) => {
      const { proxy, server, tenant } = setup;
      const served = async () => expect((await send(server, tenant, COUNT)).status).toBe(200);
      await eventually(served);
      const write = mutation(async (context) => {
        if (at !== 'BEGIN') await addTag('first')(context);
        proxy.silent = true;
        return addTag('second')(context);
      });
      expect(await send(server, tenant, write)).toEqual({
        status: 504,
        data: null,
        errors: failure('TIMEOUT'),
      });
      const { pool } = server.fleet.servers.target('default');
      await eventually(() => expect(pool.stats.leased).toBe(0));

      proxy.mend();
      await eventually(served);
      await untilIdle(tenant);
      expect(await tagsOf(tenant)).toEqual([]);
    },
  );
});

import { parseIntoClientConfig } from 'pg-connection-string';
import { Pool } from '../../src/database/pool.js';
import { UnitOfWork } from '../../src/database/unit-of-work.js';
import { eventually, useServer } from '../support/server.js';

const server = useServer();
let tenants, pool;
beforeAll(async () => {
  tenants = await Promise.all([1, 2, 3].map(() => server.createTenant()));
});
beforeEach(() => {
  const connect = parseIntoClientConfig(server.env.DATABASE_URL);
  pool = new Pool({ connect, size: 3, shared: true, maxWaiting: 9, maxWaitingPerDatabase: 9 });
});
afterEach(() => pool.close());

describe('in a full pool, a tenant that holds a connection', () => {
  let held;
  beforeEach(async () => {
    const all = await Promise.all(tenants.map(({ database }) => pool.acquire(database)));
    held = all.shift();
    for (const connection of all) void pool.release(connection);
  });

  test("waits for it, and leaves the others' open", async () => {
    const second = pool.acquire(held.database);
    await pool.release(held);
    expect(await second).toBe(held);
    expect(pool.stats).toEqual({ leased: 1, idle: 2, waiting: 0 });
  });

  test('gets another if it stays busy', async () => {
    const second = await pool.acquire(held.database);
    expect(second).not.toBe(held);
    expect(pool.stats).toEqual({ leased: 2, idle: 1, waiting: 0 });
  });
});

describe('a query whose COMMIT is left for later', () => {
  function run(mode, body) {
    const target = { pool, database: tenants[0].database };
    const work = new UnitOfWork({ target, mode, timeoutMs: 0 });
    return work.run(() => body(work));
  }
  const count = (work) => work.readText({ text: 'SELECT count(*) FROM "Tag"', values: [] });

  test('ends its transaction even if nothing follows', async () => {
    await run('query', count);
    const open = `SELECT FROM pg_stat_activity
      WHERE datname = current_database() AND state = 'idle in transaction'`;
    await eventually(async () => expect(await tenants[0].sql(open)).toEqual([]));
  });

  test('leaves the next operation neither its snapshot, its mode nor its failure', async () => {
    const text = `INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('a', 'a', 'a')`;
    const failing = (work) => work.readText({ text: 'SELECT 1 / $1', values: ['0'] });
    expect(await run('query', count)).toEqual([['0']]);
    await run('mutation', (work) => work.execute({ text }));
    await expect(run('query', failing)).rejects.toThrow('division by zero');
    expect(await run('query', count)).toEqual([['1']]);
    expect(pool.stats.idle).toBe(1);
  });

  test('can prepare a statement that was skipped after a failed one', async () => {
    const echo = (work) =>
      work.readText({ text: 'SELECT unnest($1::text[])', values: [['a"\\', 'NULL']] });
    const outcomes = await run('query', (work) =>
      Promise.allSettled([work.readText({ text: 'SELECT 1 / 0' }), echo(work)]),
    );
    expect(outcomes.map(({ reason }) => reason.code)).toEqual(['22012', '22012']);
    expect(await run('query', echo)).toEqual([['a"\\'], ['NULL']]);
  });
});

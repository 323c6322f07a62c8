import { parseIntoClientConfig } from 'pg-connection-string';
import { Pool } from '../../src/database/pool.js';
import { newLocation, parseLocation } from '../../src/database/space.js';
import { UnitOfWork } from '../../src/database/unit-of-work.js';
import { eventually, useServer } from '../support/server.js';

const textsOf = (rows) => rows.map(({ fields }) => fields);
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

describe('in a common database', () => {
  const newSpace = () => parseLocation(newLocation('rh_common', 1, 'abcdef')).space;
  const acquire = (space) => pool.acquire(tenants[0].database, undefined, space);
  const visit = (space, work) => pool.borrow(tenants[0].database, work, space);
  const itself = async (connection) => connection;

  test('a tenant gets the connection that it had before', async () => {
    const spaces = [newSpace(), newSpace(), newSpace()];
    const before = await Promise.all(spaces.map(acquire));
    for (const connection of before) await pool.release(connection);
    for (const index of [1, 0, 2, 0])
      expect(await visit(spaces[index], itself)).toBe(before[index]);
  });

  describe("while a neighbour holds a tenant's connection", () => {
    let space, familiar;
    beforeEach(async () => {
      const neighbour = newSpace();
      space = newSpace();
      familiar = await visit(space, itself);
      expect(await acquire(neighbour)).toBe(familiar);
      await visit(newSpace(), itself);
    });

    test('the tenant waits for it, though another is idle', async () => {
      const waiting = acquire(space);
      await pool.release(familiar);
      expect(await waiting).toBe(familiar);
    });

    test('the tenant takes the other if it stays busy', async () => {
      expect(await acquire(space)).not.toBe(familiar);
      expect(pool.stats).toEqual({ leased: 2, idle: 0, waiting: 0 });
    });
  });

  test('a connection drops the statements of the tenants that were away longest', async () => {
    const spaces = Array.from({ length: 8 }, newSpace);
    const numbers = Array.from({ length: 100 }, (_, n) => n);
    const prepare = (tenant) =>
      visit(spaces[tenant], (connection) =>
        Promise.all(
          numbers.flatMap((n) => [
            connection.sendText({ text: `SELECT ${tenant}, ${n}`, values: [] }),
            connection.send({ text: `SELECT ${tenant}, -${n}`, prepare: true }),
          ]),
        ),
      );
    const kept = () =>
      visit(spaces[0], (connection) =>
        connection
          .sendText({
            text: 'SELECT substr(statement, 8, 1), count(*) FROM pg_prepared_statements GROUP BY 1 ORDER BY 1',
          })
          .then(textsOf),
      );
    const allOf = (...indexes) => indexes.map((index) => [`${index}`, '200']);

    for (const tenant of [0, 1, 2, 3, 4, 5, 0, 6, 7]) await prepare(tenant);
    expect(await kept()).toEqual(allOf(0, 3, 4, 5, 6, 7));
    await prepare(1);
    expect(await kept()).toEqual(allOf(0, 1, 4, 5, 6, 7));
  });

  test('a backend is closed once it has served 400 tenants', async () => {
    const served = new Map();
    for (let n = 0; n < 401; n++) {
      const connection = await visit(newSpace(), itself);
      served.set(connection, (served.get(connection) ?? 0) + 1);
    }
    expect([...served.values()]).toEqual([400, 1]);
  });
});

describe('a query whose COMMIT is left for later', () => {
  function run(mode, body) {
    const target = { pool, database: tenants[0].database };
    const work = new UnitOfWork({ target, mode, timeoutMs: 0 });
    return work.run(() => body(work));
  }
  const count = (work) =>
    work.readText({ text: 'SELECT count(*) FROM "Tag"', values: [] }).then(textsOf);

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
      work
        .readText({ text: 'SELECT unnest($1::text[])', values: [['a"\\', 'NULL']] })
        .then(textsOf);
    const outcomes = await run('query', (work) =>
      Promise.allSettled([work.readText({ text: 'SELECT 1 / 0' }), echo(work)]),
    );
    expect(outcomes.map(({ reason }) => reason.code)).toEqual(['22012', '22012']);
    expect(await run('query', echo)).toEqual([['a"\\'], ['NULL']]);
  });
});

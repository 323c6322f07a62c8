import { migrate } from '../../src/migrations/migrate.js';
import { asRoot, tracksOf, useRole } from '../support/migrations.js';
import { eventually } from '../support/server.js';

const role = useRole();
let db;
beforeAll(async () => (db = await role.database()));
beforeEach(() => db.sql('DROP SCHEMA public CASCADE; CREATE SCHEMA public'));

const TABLE = 'CREATE TABLE t (id serial, v text);';
const values = async () => (await db.sql('SELECT v FROM t ORDER BY id')).map(({ v }) => v);
const indexes = () =>
  db.sql(`SELECT indexrelid::regclass::text AS name, indisvalid AS valid FROM pg_index
    WHERE indrelid = 't'::regclass`);
const openEntries = () =>
  db.sql('SELECT FROM _prisma_migrations WHERE finished_at IS NULL AND rolled_back_at IS NULL');

/** Closes the connection after a statement that matches, and makes that seem long ago. */
async function cutOffAfter(pattern, ...files) {
  const connection = await db.open();
  const query = connection.query.bind(connection);
  connection.query = async (text, parameters) => {
    const result = await query(text, parameters);
    if (!pattern.test(text)) return result;
    await connection.close();
    throw new Error('Cut off');
  };
  await expect(migrate(connection, tracksOf(...files))).rejects.toThrow('Cut off');
  await age();
}
const age = () => db.sql(`UPDATE _prisma_migrations SET started_at = started_at - interval '1h'`);

test.each([
  [
    'an isolation level',
    `BEGIN; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
     INSERT INTO t (v) VALUES (current_setting('transaction_isolation')); COMMIT;`,
    ['serializable'],
  ],
  [
    'an isolation level without BEGIN',
    `SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;
     INSERT INTO t (v) VALUES (current_setting('transaction_isolation'));`,
    ['repeatable read'],
  ],
  [
    "a new value of an enum after Prisma's lines",
    `CREATE TABLE u ();\nBEGIN;\nALTER TYPE e ADD VALUE 'b';\nCOMMIT;\nINSERT INTO t (v) VALUES ('b'::e)`,
    ['b'],
  ],
  [
    'a change of a table with pending triggers',
    `ALTER TABLE t ADD UNIQUE (id), ADD parent int REFERENCES t (id) INITIALLY DEFERRED;
     INSERT INTO t (v, parent) VALUES ('a', 1); ALTER TABLE t ADD more int`,
    ['a'],
  ],
  [
    'a procedure that commits',
    `CREATE PROCEDURE p() LANGUAGE plpgsql AS $$ BEGIN\nCOMMIT;\nEND $$; CALL p();
     INSERT INTO t (v) SELECT prosrc FROM pg_proc WHERE proname = 'p'`,
    [' BEGIN\nCOMMIT;\nEND '],
  ],
  [
    'a read-only transaction',
    `BEGIN READ ONLY; SELECT 1; COMMIT; INSERT INTO t (v) VALUES ('a')`,
    ['a'],
  ],
  ['a BEGIN that is never ended', `BEGIN; INSERT INTO t (v) VALUES ('a')`, ['a']],
  ['nothing but a comment', '-- This is an empty migration.', []],
  ['nothing', '', []],
])('applies a file with %s', async (_, file, expected) => {
  expect(await db.migrate(`${TABLE} CREATE TYPE e AS ENUM ('a')`, file)).toEqual(['m1', 'm2']);
  expect(await values()).toEqual(expected);
});

test('keeps settings for their file, and from the ledger and the next file', async () => {
  const show = `INSERT INTO public.t (v) VALUES (concat_ws(' ', current_setting('search_path'),
    current_setting('lock_timeout'), current_user = session_user));`;
  const dump = `SELECT pg_catalog.set_config('search_path', 'nowhere', false); SET lock_timeout = '7s';
    CREATE TEMP TABLE t (); VACUUM public.t; GRANT USAGE ON SCHEMA public TO PUBLIC;
    GRANT ALL ON public.t, public.t_id_seq TO PUBLIC; SET ROLE pg_monitor; ${show}`;
  await asRoot(`GRANT pg_monitor TO ${role.name}`);
  await db.migrate(TABLE, dump, show.replace('public.', ''));
  expect(await values()).toEqual(['nowhere 7s f', 'public 15s t']);
});

test('says what stays after a failure, and goes on from there', async () => {
  const file = (last, first = 'a') =>
    `INSERT INTO t (v) VALUES ('${first}');\nCOMMIT; -- done\nINSERT INTO t (v) VALUES ('b');\n${last}`;
  const error =
    'division by zero (m2, line 4). The statements before line 3 are committed, and stay. Mend the cause, or the file from line 3 on, and run "rowhouse migrate" again: it goes on from there.';
  await expect(db.migrate(TABLE, file('SELECT 1/0'))).rejects.toThrow(`m2 failed: ${error}`);
  expect((await db.status(TABLE, file('SELECT 1/0'))).failed).toEqual([{ name: 'm2', error }]);
  expect([await values(), (await openEntries()).length]).toEqual([['a'], 1]);

  await expect(db.migrate(TABLE, file('', 'z'))).rejects.toThrow('have been edited since');
  await expect(db.migrate(TABLE, file('SELEC'))).rejects.toThrow('(m2, line 4)');
  expect(await db.migrate(TABLE, file('SELECT 1'))).toEqual(['m2']);
  expect([await values(), await openEntries()]).toEqual([['a', 'b'], []]);
});

test('leaves a guard up while part of a migration stays', async () => {
  const guard = {
    raise: 'CREATE TABLE IF NOT EXISTS up ()',
    lower: 'DROP TABLE IF EXISTS up',
    isUp: `SELECT FROM pg_tables WHERE tablename = 'up'`,
  };
  const connection = await db.open();
  const isUpAfter = async (...files) => {
    const tracks = [...tracksOf(...files), { schema: 'rowhouse', migrations: [], guard }];
    await Promise.allSettled([migrate(connection, tracks)]);
    return (await db.sql(guard.isUp)).length === 1;
  };
  expect(await isUpAfter(`${TABLE} SELECT 1/0`)).toBe(false);
  expect(await isUpAfter(`${TABLE} COMMIT; SELECT 1/0`)).toBe(true);
  expect(await isUpAfter()).toBe(true);
  expect(await isUpAfter(`${TABLE} COMMIT`)).toBe(false);
});

describe.each(['t_v_idx', ''])('an index "%s" that is built concurrently', (name) => {
  const files = [
    TABLE,
    `INSERT INTO t (v) VALUES ('a'); CREATE INDEX CONCURRENTLY ${name} ON t (v)`,
  ];
  const expectOnce = async () => {
    expect(await db.migrate(...files)).toEqual(['m2']);
    expect(await indexes()).toEqual([{ name: 't_v_idx', valid: true }]);
    expect([await values(), await openEntries()]).toEqual([['a'], []]);
  };

  test('is recorded if it was finished before the interruption', async () => {
    await cutOffAfter(/CREATE INDEX/, ...files);
    await expectOnce();
  });

  test('is built again if it was left invalid', async () => {
    await db.migrate(TABLE);
    const writer = await db.open();
    await writer.query('BEGIN; LOCK t IN ROW EXCLUSIVE MODE');
    const cut = expect(db.migrate(...files)).rejects.toThrow();
    await eventually(async () =>
      expect(await indexes()).toEqual([{ name: 't_v_idx', valid: false }]),
    );
    await db.sql(`SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_progress_create_index
      WHERE datname = current_database()`);
    await Promise.all([cut, writer.query('COMMIT')]);
    await age();
    await expectOnce();
  });
});

test('does not take an older index of the same name for its own', async () => {
  const files = [`${TABLE} CREATE INDEX i ON t (id)`, 'CREATE INDEX CONCURRENTLY i ON t (v)'];
  await expect(db.migrate(...files)).rejects.toThrow('"i" already exists');
  await expect(db.migrate(...files)).rejects.toThrow('"i" already exists');
});

test.each(['DROP INDEX CONCURRENTLY i', 'ALTER TABLE p DETACH PARTITION c CONCURRENTLY'])(
  'goes on after an interruption that follows %s',
  async (statement) => {
    const setUp = `${TABLE} CREATE INDEX i ON t (v); CREATE TABLE p (id int) PARTITION BY LIST (id);
      CREATE TABLE c PARTITION OF p FOR VALUES IN (1)`;
    const files = [setUp, `${statement}; INSERT INTO t (v) VALUES ('a')`];
    await cutOffAfter(/CONCURRENTLY/, ...files);
    expect([await db.migrate(...files), await values()]).toEqual([['m2'], ['a']]);
  },
);

test('runs each step once when two processes meet', async () => {
  const add = (v) => `INSERT INTO t (v) VALUES ('${v}');`;
  const file = `${add('a')} CREATE INDEX CONCURRENTLY ON t (v); BEGIN; ${add('b')} COMMIT; ${add('c')}`;
  const runs = await Promise.all([db.migrate(TABLE, file), db.migrate(TABLE, file)]);
  expect([runs.flat().sort(), await values()]).toEqual([
    ['m1', 'm2'],
    ['a', 'b', 'c'],
  ]);
});

test('does not guess how much of a file Prisma has applied', async () => {
  await db.migrate(TABLE);
  await db.sql(
    `INSERT INTO _prisma_migrations (id, checksum, migration_name) VALUES ('x', '', 'm2')`,
  );
  await age();
  const file = `INSERT INTO t (v) VALUES ('a'); SELECT 1`;
  await expect(db.migrate(TABLE, file)).rejects.toThrow('prisma migrate resolve --rolled-back m2');
  await db.sql(`UPDATE _prisma_migrations SET rolled_back_at = now() WHERE id = 'x'`);
  expect([await db.migrate(TABLE, file), await values()]).toEqual([['m2'], ['a']]);
});

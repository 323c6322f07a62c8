import { compareShapes, describeDifference, readShape } from '../../src/migrations/shape.js';
import { useRole } from '../support/migrations.js';

const SCHEMA = `
  CREATE EXTENSION citext;
  CREATE SCHEMA "Odd one";
  CREATE TYPE mood AS ENUM ('good', 'bad');
  CREATE TYPE pair AS (a int, b text);
  CREATE TYPE span AS RANGE (subtype = float8);
  CREATE DOMAIN positive AS int CHECK (VALUE > 0);
  CREATE TABLE author (id serial PRIMARY KEY, name text NOT NULL, mood mood DEFAULT 'good',
    born timestamptz DEFAULT '2020-02-03 04:05+00');
  CREATE TABLE "Odd one"."Post" (id int GENERATED ALWAYS AS IDENTITY, author int REFERENCES author);
  CREATE INDEX by_name ON author (name);
  CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER touch BEFORE UPDATE ON author FOR EACH ROW EXECUTE FUNCTION touch();
  CREATE VIEW names AS SELECT name FROM author;
  CREATE POLICY own ON author USING (id > 0);
  CREATE TABLE log (day date PRIMARY KEY, author int REFERENCES author) PARTITION BY RANGE (day);
  CREATE TRIGGER touch BEFORE UPDATE ON log FOR EACH ROW EXECUTE FUNCTION touch();
  CREATE TABLE log_2020 PARTITION OF log FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
  CREATE TABLE log_rest PARTITION OF log DEFAULT;`;

const role = useRole();
let db;
let reference;
beforeAll(async () => {
  const twin = await role.database();
  db = await role.database();
  await twin.migrate(SCHEMA);
  await db.sql(SCHEMA);
  reference = await readShape(await twin.open());
});

async function after(statements) {
  const connection = await db.open();
  await connection.query(`BEGIN; ${statements}`);
  const differences = compareShapes(reference, await readShape(connection));
  await connection.query('ROLLBACK');
  return differences.map(describeDifference).sort();
}

test.each([
  `SET search_path = "Odd one"; SET TimeZone = 'Asia/Tokyo'; SET DateStyle = German`,
  'SET quote_all_identifiers = on; CREATE TEMP TABLE author (id int)',
  `ALTER TABLE author DROP mood; ALTER TABLE author ADD mood mood DEFAULT 'good'`,
  `INSERT INTO author (name) VALUES ('Ada')`,
  `CREATE TABLE log_2021 PARTITION OF log FOR VALUES FROM ('2021-01-01') TO ('2022-01-01');
   CREATE INDEX ON log_2021 (author); DROP TABLE log_2020`,
])('sees no difference after %s', async (statements) => {
  expect(await after(statements)).toEqual([]);
});

test.each([
  ['CREATE SCHEMA more', 'extra schema more'],
  ['CREATE TABLE more (id serial PRIMARY KEY)', 'extra table public.more'],
  ['DROP TABLE "Odd one"."Post"', 'missing table "Odd one"."Post"'],
  ['DROP TABLE log_rest', 'missing partition public.log_rest'],
  ['ALTER TABLE log ADD more int', 'extra column public.log.more'],
  ['ALTER TABLE author DROP born', 'missing column public.author.born'],
  ['ALTER TABLE author ALTER name DROP NOT NULL', 'changed column public.author.name'],
  [`ALTER TABLE author ALTER mood SET DEFAULT 'bad'`, 'changed column public.author.mood'],
  ['DROP INDEX by_name', 'missing index public.by_name'],
  ['CREATE INDEX more ON log (author)', 'extra index public.more'],
  ['CREATE INDEX more ON log_2020 (author)', 'extra index public.more'],
  ['ALTER TABLE author ADD CONSTRAINT c UNIQUE (name)', 'extra constraint c on public.author'],
  ['ALTER TABLE log DROP CONSTRAINT log_pkey', 'missing constraint log_pkey on public.log'],
  [`ALTER TYPE mood ADD VALUE 'so-so'`, 'changed type public.mood'],
  ['ALTER TYPE pair DROP ATTRIBUTE b', 'changed type public.pair'],
  ['ALTER DOMAIN positive SET NOT NULL', 'changed type public.positive'],
  ['DROP TYPE span', 'missing type public.span'],
  ['ALTER FUNCTION touch SECURITY DEFINER', 'changed function public.touch()'],
  [
    'CREATE AGGREGATE total(int) (sfunc = int4pl, stype = int)',
    'extra function public.total(integer)',
  ],
  ['ALTER TABLE author DISABLE TRIGGER touch', 'changed trigger touch on public.author'],
  ['CREATE OR REPLACE VIEW names AS SELECT name FROM author LIMIT 1', 'changed view public.names'],
  ['CREATE MATERIALIZED VIEW more AS SELECT 1', 'extra materialized view public.more'],
  ['ALTER SEQUENCE author_id_seq INCREMENT 2', 'changed sequence public.author_id_seq'],
  ['ALTER POLICY own ON author USING (true)', 'changed policy own on public.author'],
  ['ALTER TABLE author ENABLE ROW LEVEL SECURITY', 'changed table public.author'],
  ['CREATE RULE r AS ON DELETE TO author DO INSTEAD NOTHING', 'extra rule r on public.author'],
  ['CREATE STATISTICS more ON id, name FROM author', 'extra statistics public.more'],
  ['CREATE COLLATION more FROM "C"', 'extra collation public.more'],
  ['CREATE EXTENSION pg_trgm', 'extra extension pg_trgm'],
  ['DROP EXTENSION citext', 'missing extension citext'],
])('%s gives: %s', async (statements, difference) => {
  expect(await after(statements)).toEqual([difference]);
});

test("leaves the settings of the caller's transaction alone", async () => {
  const connection = await db.open();
  await connection.query('BEGIN; SET LOCAL search_path = "Odd one"');
  await readShape(connection);
  expect((await connection.query('SHOW search_path')).rows).toEqual([{ search_path: '"Odd one"' }]);
});

test('tells an invalid index from a valid one', async () => {
  const other = await role.database();
  const connection = await other.open();
  await connection.query('CREATE TABLE t (v int); CREATE UNIQUE INDEX u ON t (v)');
  const valid = await readShape(connection);
  await connection.query('DROP INDEX u; INSERT INTO t VALUES (1), (1)');
  await expect(connection.query('CREATE UNIQUE INDEX CONCURRENTLY u ON t (v)')).rejects.toThrow();
  const expected = 'CREATE UNIQUE INDEX u ON public.t USING btree (v)';
  expect(compareShapes(valid, await readShape(connection))).toEqual([
    {
      change: 'changed',
      kind: 'index',
      name: 'public.u',
      table: 'public.t',
      expected,
      actual: `${expected} (invalid)`,
    },
  ]);
});

import fc from 'fast-check';
import { migrate } from '../../src/migrations/migrate.js';
import { tracksOf, useRole } from '../support/migrations.js';

const role = useRole();
const START = `RESET ALL; DROP SCHEMA IF EXISTS public, other CASCADE;
  CREATE SCHEMA public; CREATE SCHEMA other; CREATE TYPE public.e AS ENUM ();
  CREATE TABLE public.t (id serial, v text); CREATE TABLE other.t (id serial, v text)`;
const STATE = `SELECT ARRAY(SELECT t::text FROM public.t ORDER BY id) AS public,
  ARRAY(SELECT t::text FROM other.t ORDER BY id) AS other,
  ARRAY(SELECT indexdef FROM pg_indexes WHERE tablename = 't' ORDER BY 1) AS indexes,
  ARRAY(SELECT enumlabel::text FROM pg_enum ORDER BY 1) AS labels`;

const text = fc.constantFrom(';', '\nCOMMIT;\n', '北京😀', '-- é', '/*', '\r\n', '$$', '"');
const insert = text
  .chain((v) => fc.constantFrom(`'${v}'`, `$q$${v} $q$`))
  .map((v) => `INSERT INTO t (v) VALUES (${v})`);
const inner = fc.oneof(
  insert,
  fc.constantFrom('SET search_path = other', `SELECT set_config('search_path', 'public', false)`),
);
const part = fc.oneof(
  inner.map((statement) => [statement]),
  fc
    .tuple(
      fc.constantFrom('BEGIN', 'START TRANSACTION ISOLATION LEVEL SERIALIZABLE'),
      fc.array(inner, { maxLength: 2 }),
      fc.constantFrom(
        ['COMMIT'],
        ['ROLLBACK'],
        ['COMMIT AND CHAIN', `INSERT INTO t (v) VALUES ('c')`, 'END'],
      ),
    )
    .map((block) => block.flat()),
  fc
    .nat(99)
    .map((n) => [
      `ALTER TYPE public.e ADD VALUE IF NOT EXISTS 'é${n}'`,
      `INSERT INTO t (v) VALUES ('é${n}'::public.e)`,
    ]),
  insert.map((statement) => [`DO $do$ BEGIN\nCOMMIT;\n${statement}; END $do$`]),
  fc.constantFrom(
    ['CREATE INDEX CONCURRENTLY ON t (v)'],
    ['REINDEX TABLE CONCURRENTLY t'],
    ['VACUUM t'],
    ['COMMIT'],
  ),
);
const separator = fc.constantFrom(
  ';\n',
  ';',
  ';\r\n',
  '; -- ü;\n',
  ' -- 😀\n;',
  ';;/* ; /* 北 */ */',
);

test('a generated file, even if it is cut off, ends as its statements do one by one', async () => {
  const [ours, theirs] = [await role.database(), await role.database()];
  const [watcher, plain] = [await ours.open(), await theirs.open()];
  const files = fc.array(part, { minLength: 1, maxLength: 6 }).map((parts) => parts.flat());
  const property = fc.asyncProperty(
    files,
    separator,
    fc.nat(4),
    async (statements, between, commits) => {
      await Promise.all([watcher.query(START), plain.query(START)]);
      for (const statement of statements) await plain.query(statement);

      const tracks = tracksOf(statements.join(between));
      const first = await ours.open();
      const query = first.query.bind(first);
      first.query = async (sql, values) => {
        const result = await query(sql, values);
        if (sql.endsWith('*/ COMMIT') && commits-- === 0) await first.close();
        return result;
      };
      await migrate(first, tracks).catch((error) => {
        if (commits >= 0) throw error;
      });
      await first.close();
      await watcher.query(`UPDATE _prisma_migrations SET started_at = now() - interval '1h'`);
      await ours.migrate(statements.join(between));
      expect((await watcher.query(STATE)).rows).toEqual((await plain.query(STATE)).rows);
    },
  );
  await fc.assert(property, { seed: 13, numRuns: 40, endOnFailure: true });
}, 180_000);

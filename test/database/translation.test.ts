import fc from 'fast-check';
import { scan } from 'libpg-query';
import { parseLocation, untranslate } from '../../src/database/space.js';
import { tokensOf } from '../../src/database/sql-tokens.js';
import { translate } from '../../src/database/translation.js';

const { space } = parseLocation('rh_common/t7_0123456789abcd');
const short = (sql) => sql.replaceAll(space.core, 'CORE').replaceAll(space.schema, 'OWN');

const PIECES = [
  ...['public', 'PUBLIC', '"public"', '"a""public"."b"', 'é$public', 'e', '.', ',', '(', ';', '::'],
  ...[`'public.a'`, `'it''s'`, `'\\'`, `E'\\'public.'`, `e'\\\\'`, `'--'`, `'/*'`, `'"'`, `"'"`],
  ...['$$ public.a $$', `$a$ $$ ' $b$ $a$`, '$1', '12', '*', '/', '-'],
  ...[`-- ' public.a\n`, `/* ' /* public.a */ " */`, '/**/', '\t', '\n'],
];

test("names and strings are found where PostgreSQL's scanner finds them", () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.constantFrom(...PIECES), { maxLength: 20 }), async (pieces) => {
      // Without a line break between them, two strings are two.
      const sql = `SELECT ${pieces.join(' x ')}`;
      const theirs = (await scan(sql)).tokens.filter(
        ({ tokenName, keywordKind }) => keywordKind > 0 || /^(IDENT|SCONST)$/.test(tokenName),
      );
      const ours = tokensOf(sql).filter(({ kind }) => kind !== 'other');
      expect(
        ours.map(({ kind, start, end }) => [kind === 'string', sql.slice(start, end)]),
      ).toEqual(theirs.map(({ tokenName, text }) => [tokenName === 'SCONST', text]));
    }),
    { seed: 15, numRuns: 500 },
  ));

test.each([
  ['SELECT "public"."A"."public" FROM PUBLIC . b', 'SELECT "OWN"."A"."public" FROM OWN . b'],
  ['SELECT "public"."public"."id", rowhouse.f()', 'SELECT "OWN"."public"."id", CORE.f()'],
  [
    `SELECT 'public.a'::regclass, nextval('public."s"')`,
    `SELECT 'OWN.a'::regclass, nextval('OWN."s"')`,
  ],
  ['SET search_path TO public, rowhouse', 'SET search_path TO OWN, public, CORE'],
  [`SET LOCAL search_path = 'public'`, `SET LOCAL search_path = 'OWN', 'public'`],
  [
    `SELECT set_config('search_path', 'public', true)`,
    `SELECT set_config('search_path', 'OWN, public', true)`,
  ],
  ['GRANT ALL ON SCHEMA public TO public', 'GRANT ALL ON SCHEMA OWN TO public'],
  [
    `SELECT FROM information_schema.tables WHERE table_schema IN ('a', 'public')`,
    `SELECT FROM information_schema.tables WHERE table_schema IN ('a', 'OWN')`,
  ],
  [
    `DO $$ BEGIN EXECUTE format('DROP TABLE public.%I', 'public.a'); END $$`,
    `DO $$ BEGIN EXECUTE format('DROP TABLE OWN.%I', 'public.a'); END $$`,
  ],
  [
    `CREATE FUNCTION f() RETURNS text LANGUAGE sql AS 'SELECT ''public.a'' FROM public.a'`,
    `CREATE FUNCTION f() RETURNS text LANGUAGE sql AS 'SELECT ''public.a'' FROM OWN.a'`,
  ],
  [`DO E'SELECT \\'\\\\\\' FROM public.a'`, `DO E'SELECT ''\\\\'' FROM OWN.a'`],
  ...[
    `schemaname = ANY(ARRAY['public'])`,
    `'public' = t.schemaname`,
    `schemaname::text LIKE 'public'`,
    `has_table_privilege('public.a', 'select')`,
  ].map((filter) =>
    [filter, filter.replace('public', 'OWN')].map(
      (text) => `SELECT FROM pg_tables t WHERE ${text}`,
    ),
  ),
])('translates %s', (sql, translated) => {
  expect(short(translate(sql, space))).toBe(translated);
});

test.each([
  `INSERT INTO a VALUES ('public.example.com', $$public.a$$, 'public') -- public.a`,
  `SELECT public, "Public".a, a.public.b FROM a WHERE table_schema = 'public'`,
  `SET LOCAL rowhouse.actor = 'a'; SELECT current_setting('rowhouse.actor')`,
  'CREATE EXTENSION citext WITH SCHEMA public',
  'CREATE TABLE a (name public.citext)',
  `SELECT 'public`,
])('leaves %s', (sql) => {
  expect(translate(sql, space, new Set(['citext']))).toBe(sql);
});

test('what comes back is as it was written', () => {
  const sql = `SET search_path TO 'public'; SET search_path = public; SELECT "public".a, rowhouse.b`;
  expect(untranslate(translate(sql, space))).toBe(sql);
});

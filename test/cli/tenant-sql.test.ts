import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkStatement, read } from '../../src/cli/sql/statement.js';
import { packagePath } from '../../src/paths.js';
import { setTenantStatus } from '../../src/tenants/lifecycle.js';
import { dataOf } from '../support/blog.js';
import { rowhouse, tempFolder } from '../support/cli.js';
import { useServer } from '../support/server.js';

const server = useServer();
let acme, globex;

const run = (...args) => rowhouse(['tenant', 'sql', ...args], { env: server.env });
const tagsOf = async (tenant) =>
  (await tenant.sql('SELECT name FROM "Tag" ORDER BY id')).map(({ name }) => name);

beforeAll(async () => {
  acme = await server.createTenant('acme', { placement: 'DATABASE' });
  globex = await server.createTenant('globex', { placement: 'SCHEMA' });
});
beforeEach(async () => {
  for (const tenant of [acme, globex]) {
    await tenant.sql(`DELETE FROM "Tag";
      INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('t', 'of ${tenant.slug}', 't')`);
  }
});

test('prints one table for both placements, without what a terminal would obey', async () => {
  const select = String.raw`SELECT name, E'a\x1B[2J\n\u009B\u202E' AS "b	", NULL AS c FROM public."Tag";`;
  expect(await run(select, '--all')).toEqual({
    status: 0,
    stderr: '',
    stdout: String.raw`TENANT  name       b\t                       c
acme    of acme    a\u001b[2J\n\u009b\u202e  (null)
globex  of globex  a\u001b[2J\n\u009b\u202e  (null)
`,
  });
});

test('JSON keeps each value exact, and each column', async () => {
  const select = `SELECT 1 AS id, 2 AS id, 3 AS id_2, 9007199254740993 AS big, 0.10::numeric AS n,
    0.1::float8 AS f, 'NaN'::float8 AS nan, true AS yes, NULL AS nothing, '' AS empty,
    '2026-01-02 03:04:05.678901+01'::timestamptz AS at, '\\x00ff'::bytea AS bytes,
    '{{1,NULL},{2,3}}'::int[] AS grid, ARRAY['a,"b', 'NULL'] AS list, '{"n": 9007199254740993}'::jsonb AS doc`;
  const { stdout } = await run(select, '--tenant', 'globex', 'GLOBEX', '--json');
  const row = {
    ...{ id: 1, id_3: 2, id_2: 3, big: '9007199254740993', n: '0.10', f: 0.1, nan: 'NaN' },
    ...{ yes: true, nothing: null, empty: '', at: '2026-01-02T02:04:05.678901Z', bytes: '\\x00ff' },
    ...{ grid: JSON.parse('[[1,null],[2,3]]'), list: ['a,"b', 'NULL'], doc: { n: 2 ** 53 } },
  };
  expect(JSON.parse(stdout)).toEqual([{ tenant: 'globex', rows: [row] }]);
  expect(stdout).toContain('{"n": 9007199254740993}');
});

test('CSV has no formula, tells NULL from an empty text, and has one set of columns', async () => {
  await acme.sql(String.raw`CREATE VIEW v AS SELECT '=1+1' AS "@a", '-2' AS b, -2.50 AS c,
    NULL AS d, '' AS e, E'x,"y"\n' AS tenant, 'a;=1' AS g, E'\n =1' AS h`);
  await globex.sql('CREATE VIEW v AS SELECT 1 AS other');
  expect(await run('TABLE v', '--tenant', 'acme', '--tenant', 'globex', '--csv')).toEqual({
    status: 1,
    stdout: `tenant,'@a,b,c,d,e,tenant_2,g,h\nacme,'=1+1,'-2,-2.50,,"","x,""y""\n","a;=1","'\n =1"\n`,
    stderr: expect.stringMatching(/^globex: The statement has run, but its columns are not/),
  });
});

test('CSV has each row of a long answer once', async () => {
  const { stdout } = await run('SELECT generate_series(1, 2001) AS n', '--tenant', 'acme', '--csv');
  const lines = Array.from({ length: 2001 }, (_, index) => `acme,${index + 1}\n`);
  expect(stdout).toBe(`tenant,n\n${lines.join('')}`);
});

describe('without --write', () => {
  test.each([
    ['SELECT 1; DELETE FROM "Tag"', 'Expected one statement, but got 2.'],
    ['-- nothing', 'Expected one statement, but got 0.'],
    ['COMMIT', 'cannot begin or end'],
    ['SET TRANSACTION READ WRITE', 'would have no effect'],
    ['COPY "Tag" TO STDOUT', 'COPY is not supported'],
    ['DELETE FROM "Tag"', 'read-only'],
    ['DO $$ BEGIN DELETE FROM "Tag"; END $$', 'read-only'],
    ['REINDEX TABLE "Tag"', 'read-only'],
    ['SELECT FROM FROM', 'syntax error at or near "FROM" (character 13)'],
  ])('%s is refused at once', (text, message) =>
    expect(checkStatement(text, false)).rejects.toThrow(message),
  );

  test.each([
    'WITH gone AS (DELETE FROM "Tag" RETURNING id) SELECT * FROM gone',
    'EXPLAIN ANALYZE DELETE FROM "Tag"',
    'EXPLAIN ANALYZE CREATE TABLE made AS SELECT 1',
    'SELECT 1 INTO made',
    `SELECT nextval('"Post_id_seq"')`,
    'SELECT lo_create(0)',
    `SELECT set_config('transaction_read_only', 'off', true)`,
    `SELECT set_config('transaction_read_only', NULL, true)`,
  ])('%s fails, and leaves nothing', async (text) => {
    for (const tenant of [acme, globex]) {
      await expect(tenant.work((ctx) => read(ctx, text), { readOnly: true })).rejects.toThrow(
        /read.only|read-write/,
      );
      expect(
        await tenant.sql(`SELECT to_regclass('made') AS made, is_called, name,
          (SELECT count(*)::int FROM pg_largeobject_metadata) AS objects FROM "Post_id_seq", "Tag"`),
      ).toEqual([{ made: null, is_called: false, name: `of ${tenant.slug}`, objects: 0 }]);
    }
  });

  test('the command says what to add', async () => {
    const text = 'WITH gone AS (DELETE FROM "Tag" RETURNING id) TABLE gone';
    expect(await run(text, '--tenant', 'acme')).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/^acme: .* To change data, add --write\.\nFailed in 1 of 1/),
    });
    expect(await tagsOf(acme)).toEqual(['of acme']);
  });
});

test('a write is in the trail: by its rows, or else as a statement', async () => {
  const updated = await run(`UPDATE "Tag" SET name = 'secret'`, '--all', '--write');
  expect(updated.stdout.split('\n').sort()).toEqual(['', 'acme: UPDATE 1', 'globex: UPDATE 1']);
  await run(`COMMENT ON TABLE "Tag" IS 'secret'`, '--all', '--write');
  for (const tenant of [acme, globex]) {
    const query = '{ auditTrail(first: 2) { nodes { actor entity action after statement } } }';
    const both = { actor: 'operator', action: 'UPDATE' };
    expect(dataOf(await tenant.asOperator(query)).auditTrail.nodes).toMatchObject([
      { ...both, entity: 'SQL', after: null, statement: 'COMMENT ON TABLE "Tag" IS ?' },
      { ...both, entity: 'Tag', after: { name: 'secret' }, statement: 'UPDATE "Tag" SET name = ?' },
    ]);
  }
});

test('a mistyped slug, or a service without a database of each tenant, runs nothing', async () => {
  const cwd = tempFolder();
  writeFileSync(join(cwd, 'package.json'), '{ "rowhouse": { "services": "services.mjs" } }');
  writeFileSync(
    join(cwd, 'services.mjs'),
    `import { blog } from ${JSON.stringify(packagePath('dist/services/blog/service.js'))};
     export default [blog, { ...blog, name: 'board', path: '/board', routes: [], jobs: [], shared: true }];`,
  );
  const args = ['tenant', 'sql', 'DELETE FROM "Tag"', '--write'];
  const results = await Promise.all(
    [['--tenant', 'acme', 'acne'], ['--all', '--service', 'board'], []].map((more) =>
      rowhouse([...args, ...more], { env: server.env, cwd }),
    ),
  );
  expect(results.map(({ status, stderr }) => [status, stderr])).toEqual([
    [1, 'There is no tenant "acne".\n'],
    [1, expect.stringContaining('All tenants share the database of "board"')],
    [1, 'Add --tenant SLUG, or --all.\n'],
  ]);
  expect(await tagsOf(acme)).toEqual(['of acme']);
});

test('names each tenant that is locked, behind, read-only or suspended, and goes on', async () => {
  const behind = await server.createTenant('behind', { placement: 'SCHEMA' });
  await behind.sql(`DELETE FROM _prisma_migrations WHERE migration_name LIKE '%search'`);
  await server.createTenant('frozen', { placement: 'SCHEMA' });
  await setTenantStatus(server.fleet, 'frozen', 'READ_ONLY');
  await setTenantStatus(server.fleet, 'globex', 'SUSPENDED');
  const holder = await acme.connect();
  await holder.query('BEGIN; LOCK "Tag"');
  const text = `UPDATE "Tag" SET name = 'new' RETURNING name`;
  const options = ['--all', '--write', '--json', '--timeout', '3', '--concurrency', '2'];
  const { status, stdout, stderr } = await run(text, ...options).finally(() => holder.end());

  expect(JSON.parse(stdout)).toEqual([
    { tenant: 'acme', error: expect.stringContaining('To wait longer, set --timeout.') },
    { tenant: 'behind', error: expect.stringContaining('rowhouse migrate --tenant behind') },
    { tenant: 'frozen', error: 'This tenant is read-only now. Nothing was written.' },
    { tenant: 'globex', rowCount: 1, rows: [{ name: 'new' }] },
  ]);
  expect(stderr).toContain('globex is SUSPENDED, and is included.\n');
  expect([status, stderr.split('\n').at(-2)]).toEqual([1, 'Failed in 3 of 4 tenants.']);
  expect([await tagsOf(acme), await tagsOf(globex)]).toEqual([['of acme'], ['new']]);
});

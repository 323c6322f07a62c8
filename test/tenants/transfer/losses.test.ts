import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { cloneTenant } from '../../../src/tenants/transfer/clone.js';
import { exportTenant } from '../../../src/tenants/transfer/export.js';
import { moveTenant } from '../../../src/tenants/transfer/move.js';
import { checkBound, checkKey } from '../../../src/tenants/transfer/partition-sql.js';
import { rowhouse } from '../../support/cli.js';
import { contentsOf, databasesOf, newSlug, projectOf, release } from '../../support/fleet.js';
import { restore, sqlOf, watching } from '../../support/fleet.js';
import { useServer } from '../../support/server.js';
import { WAYS, newFile } from './dump.js';

const other = { ROWHOUSE_SERVER_OTHER: process.env.ROWHOUSE_TEST_DATABASE_URL };
const service = release({
  '9000_events': `CREATE TABLE event (n int, note text) PARTITION BY LIST (n);
    CREATE TABLE event_1 PARTITION OF event FOR VALUES IN (1);
    CREATE TABLE plain (n int); CREATE INDEX plain_n ON plain (n);
    CREATE MATERIALIZED VIEW ratio AS SELECT 1 / n AS ratio FROM plain WITH NO DATA`,
});
const server = useServer({ services: [service], env: other });
const cli = (...args) =>
  rowhouse(['tenant', ...args], { env: { ...server.env, ...other }, cwd: projectOf(service) });
const PARTITION = 'CREATE TABLE event_2 PARTITION OF event FOR VALUES IN (2)';

async function expectUnmoved({ slug, database, sql }) {
  const record = await server.fleet.directory.current(slug);
  expect(record).toMatchObject({ server: 'default', movingTo: null });
  expect(await databasesOf(server.env.DATABASE_URL, slug)).toEqual([database]);
  await sql('DELETE FROM plain WHERE false');
}

describe('what was made by hand', () => {
  const BY_HAND = `${PARTITION}; CREATE INDEX only_here ON event_2 (note);
    ALTER TABLE event_2 SET (fillfactor = 50), ALTER note SET NOT NULL;
    ALTER TABLE event ADD extra int DEFAULT 8; INSERT INTO event VALUES (2, 'kept');
    CREATE TABLE notes (id serial PRIMARY KEY); INSERT INTO notes DEFAULT VALUES;
    CREATE VIEW report AS TABLE plain; DROP INDEX plain_n;
    ALTER TABLE plain ADD CONSTRAINT small CHECK (n < 9), ALTER n SET STATISTICS 500;
    CREATE FUNCTION one() RETURNS int RETURN 1;
    GRANT SELECT ON plain, event, event_1, "Tag", notes TO pg_monitor;
    GRANT UPDATE (n) ON plain TO pg_monitor WITH GRANT OPTION;
    ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT INSERT, DELETE ON TABLES TO pg_monitor;
    REVOKE EXECUTE ON FUNCTION one FROM PUBLIC; COMMENT ON TABLE plain IS 'Mine'`;
  const LOSSES = [
    'The table public.event_2 is not as the migrations make it.',
    'The index public.plain_n is gone, yet the migrations make it.',
    'No migration makes "public"."event"."extra", a column.',
    'No migration makes "public"."notes", a table.',
    'No migration makes the function public.one().',
    'No migration makes the index public.only_here.',
    'No migration makes the view public.report.',
    'No migration makes the constraint small on public.plain.',
    'No migration makes the setting of public.plain.n.',
    'No migration makes the definition of the columns of public.event_2.',
    'No migration makes the comment on table public.plain.',
    'The role PUBLIC lacks privileges that the migrations give it: EXECUTE on function public.one().',
    'The role pg_monitor has privileges that the migrations do not give it: ' +
      'DELETE, INSERT on future tables in public; ' +
      'SELECT on table public."Tag", table public.event, table public.event_1 and 1 more; ' +
      'UPDATE WITH GRANT OPTION on table column public.plain.n.',
  ]
    .map((loss) => `blog: ${loss}`)
    .sort();
  const named = (text) => text.match(/blog: .*/g).sort();
  let tenant;
  beforeAll(async () => {
    tenant = await server.createTenant();
    await tenant.sql(BY_HAND);
  });

  test('is named by an export, and the restore keeps its values', async () => {
    const file = newFile();
    const { status, stdout, stderr } = await cli('export', tenant.slug, file, '--json');
    const { warnings, ...rest } = JSON.parse(stdout);
    expect([status, rest]).toEqual([0, { tenant: tenant.slug, file, format: 2 }]);
    expect([warnings.sort(), named(stderr)]).toEqual([LOSSES, LOSSES]);
    const { slug } = await restore(server, newSlug(), file);
    expect(
      await sqlOf(
        server,
        slug,
        `SELECT note, extra, id, nextval('notes_id_seq') FROM event, notes`,
      ),
    ).toEqual([{ note: 'kept', extra: 8, id: 1, nextval: '2' }]);
  });

  test('stops a clone, unless it may be left behind', async () => {
    const slug = newSlug();
    const refused = await cli('clone', tenant.slug, slug);
    expect([refused.status, named(refused.stderr)]).toEqual([1, LOSSES]);
    expect(await databasesOf(server.env.DATABASE_URL, slug)).toEqual([]);

    const accepted = await cli('clone', tenant.slug, slug, '--leave-behind', '--server', 'other');
    expect(accepted.stdout).toBe(`Cloned "${tenant.slug}" as the tenant "${slug}".\n`);
    expect(named(accepted.stderr)).toEqual(LOSSES);
    expect((await server.fleet.directory.current(slug)).server).toBe('other');
    expect(await sqlOf(server, slug, 'TABLE event_2')).toEqual([{ n: 2, note: 'kept' }]);
  });

  test('stops a move before any write is refused, unless it may be left behind', async () => {
    let fenced = false;
    const move = (fleet) => moveTenant(fleet, tenant.slug, 'other');
    const refusal = await watching(server, /moving_to = \$2/, () => (fenced = true), move).catch(
      String,
    );
    expect([fenced, named(refusal)]).toEqual([false, LOSSES]);
    await expectUnmoved(tenant);

    const { stdout } = await cli('move', tenant.slug, 'other', '--leave-behind', '--json');
    expect(JSON.parse(stdout).leftBehind.sort()).toEqual(LOSSES);
    expect(await sqlOf(server, tenant.slug, 'TABLE event')).toEqual([{ n: 2, note: 'kept' }]);
  });
});

test.each([
  ['as the fence goes up', /moving_to = \$2/, 'No migration makes "public"."late"'],
  ['during the copy', /^ANALYZE/, 'Something was created, altered or dropped during the copy'],
])('a move notices a table that is made %s', async (_, step, message) => {
  const tenant = await server.createTenant();
  const make = () => tenant.sql('CREATE TABLE late AS SELECT 1');
  const move = (fleet) => moveTenant(fleet, tenant.slug, 'other');
  await expect(watching(server, step, make, move)).rejects.toThrow(message);
  await expectUnmoved(tenant);
});

test('a half-applied migration stops every copy', async () => {
  const tenant = await server.createTenant();
  await tenant.sql(`INSERT INTO _prisma_migrations (id, checksum, migration_name)
    VALUES ('x', 'x', '9001_next')`);
  for (const copy of Object.values(WAYS)) {
    await expect(copy(server, tenant.slug)).rejects.toThrow('"9001_next" is half applied');
  }
  await expectUnmoved(tenant);
});

test('a view that can no longer be refreshed stops a clone, and not a restore', async () => {
  const tenant = await server.createTenant();
  await tenant.sql('REFRESH MATERIALIZED VIEW ratio; INSERT INTO plain VALUES (0)');
  const problem = 'The materialized view "public"."ratio" cannot be populated: division by zero.';
  await expect(WAYS.clone(server, tenant.slug)).rejects.toThrow(problem);
  const file = newFile();
  await exportTenant(server.fleet, tenant.slug, file);
  expect(await cli('restore', newSlug(), file)).toMatchObject({
    status: 0,
    stderr: `${problem}\n`,
  });
});

test('an export that cannot be checked says so, and is written', async () => {
  const { slug } = await server.createTenant();
  const file = newFile();
  const { warnings } = await exportTenant({ ...server.fleet, blueprints: [] }, slug, file);
  expect(warnings).toEqual([expect.stringContaining('could not be checked')]);
  expect(existsSync(file)).toBe(true);
});

test('a clone has one instant of a tenant whose writes go on', async () => {
  const tenant = await server.createTenant();
  await tenant.sql('INSERT INTO plain VALUES (1)');
  const [before, slug] = [await contentsOf(server, tenant.slug), newSlug()];
  await watching(
    server,
    /pg_table_size/,
    () => tenant.sql(`SET lock_timeout = '5s'; INSERT INTO plain VALUES (2); ${PARTITION}`),
    (fleet) => cloneTenant(fleet, tenant.slug, { slug }),
  );
  expect(await contentsOf(server, slug)).toEqual(before);
  expect(await tenant.sql('TABLE plain')).toEqual([{ n: 1 }, { n: 2 }]);
});

test('an archive has format 2 only while format 1 would be restored wrongly', async () => {
  const tenant = await server.createTenant();
  const formatAfter = async (statement, undo) => {
    const file = newFile();
    await tenant.sql(statement);
    await exportTenant(server.fleet, tenant.slug, file);
    await tenant.sql(undo);
    return gunzipSync(readFileSync(file)).toString('latin1', 0, 18);
  };
  for (const [statement, undo] of [
    [PARTITION, 'DROP TABLE event_2'],
    ['CREATE SEQUENCE invoice', 'DROP SEQUENCE invoice'],
    ['SELECT lo_create(7)', 'SELECT lo_unlink(7)'],
    ['REFRESH MATERIALIZED VIEW ratio', 'REFRESH MATERIALIZED VIEW ratio WITH NO DATA'],
  ]) {
    expect(await formatAfter(statement, undo)).toBe('rowhouse-archive 2');
  }
  expect(await formatAfter('INSERT INTO event VALUES (1)', '')).toBe('rowhouse-archive 1');
});

describe("an archive's SQL", () => {
  const partition = { schema: 's', name: 'p' };

  test.each([
    'DEFAULT; DROP TABLE plain',
    'DEFAULT;',
    `FOR VALUES IN (nextval('s'))`,
    'FOR VALUES IN ((SELECT 1))',
    `FOR VALUES FROM (1) TO ('1'::public.checked)`,
    'FOR VALUES FROM (a.minvalue) TO (1)',
    '(CHECK (public.f())) DEFAULT',
    'DEFAULT PARTITION BY LIST (public.f(n))',
    'DEFAULT TABLESPACE other',
    'DEFAULT ON COMMIT DROP',
    'DEFAULT /*',
    `FOR VALUES IN ('`,
    '',
  ])('cannot be the bound %s', (bound) =>
    expect(checkBound(partition, bound)).rejects.toThrow('is not a list of constants'),
  );

  test.each([
    'LIST (n); DROP TABLE plain',
    'LIST (public.f(n))',
    'LIST (abs(n::public.checked))',
    'LIST ((n OPERATOR(public.+) 1))',
    'LIST (n public.ops)',
    'LIST (n) WITH (fillfactor = 10)',
  ])('cannot be the key %s', (key) =>
    expect(checkKey(partition, key)).rejects.toThrow('may use only columns'),
  );

  test('is checked by a restore, which then leaves nothing', async () => {
    const tenant = await server.createTenant();
    await tenant.sql(`CREATE TABLE event_2 PARTITION OF event FOR VALUES IN (2, 1000000000)
      PARTITION BY LIST (upper(lower(note)))`);
    const good = newFile();
    await exportTenant(server.fleet, tenant.slug, good);
    const text = gunzipSync(readFileSync(good)).subarray(0, -32).toString('latin1');
    for (const [from, to, message] of [
      ['(2, 1000000000)', '(2); SELECT 1/0', 'is not a list of constants'],
      ['(upper(lower(note)))', '(note); SELECT 1 / 0', 'may use only columns'],
      ['"increment":"1"', '"increment":";"', 'a manifest is malformed'],
      ['"public","name":"event_2"', '"pg_cat","name":"event_2"', 'a manifest is malformed'],
    ]) {
      const [body, file, slug] = [
        Buffer.from(text.replace(from, to), 'latin1'),
        newFile(),
        newSlug(),
      ];
      writeFileSync(
        file,
        gzipSync(Buffer.concat([body, createHash('sha256').update(body).digest()])),
      );
      await expect(restore(server, slug, file)).rejects.toThrow(message);
      expect(await databasesOf(server.env.DATABASE_URL, slug)).toEqual([]);
    }
  });
});

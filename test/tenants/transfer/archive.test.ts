import { createHash } from 'node:crypto';
import { readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { packagePath } from '../../../src/paths.js';
import { createTenant } from '../../../src/tenants/lifecycle.js';
import { databaseStatus } from '../../../src/tenants/rollout.js';
import { exportTenant } from '../../../src/tenants/transfer/export.js';
import { Login } from '../../generated/blog.js';
import { PASSWORD, dataOf, signUp } from '../../support/blog.js';
import { tempFolder } from '../../support/cli.js';
import {
  contentsOf,
  databasesOf,
  newSlug,
  release,
  restore,
  sqlOf,
  watching,
} from '../../support/fleet.js';
import { eventually, useServer } from '../../support/server.js';

const AWKWARD = `
  CREATE SCHEMA "other ""schema";
  CREATE TABLE "other ""schema"."a.b; c" (
    "select" int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, gone int, "é ""x" text,
    twice int GENERATED ALWAYS AS ("select" * 2) STORED, parent int REFERENCES "other ""schema"."a.b; c");
  ALTER TABLE "other ""schema"."a.b; c" DROP gone;
  CREATE TABLE kinds (b bytea, f float8, n numeric, d date, t timestamptz, i interval, j json, a text[]);
  CREATE TABLE seeded (id serial PRIMARY KEY, name text);
  INSERT INTO seeded (name) VALUES ('kept'), ('deleted');
  CREATE TABLE bare ();
  CREATE TABLE parted (id int PRIMARY KEY, seed int REFERENCES seeded) PARTITION BY HASH (id);
  CREATE TABLE part0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
  CREATE TABLE part1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
  CREATE TABLE lax (n int);
  INSERT INTO lax VALUES (-1);
  ALTER TABLE lax ADD CHECK (n > 0) NOT VALID;
  CREATE MATERIALIZED VIEW names AS SELECT name FROM seeded;
  CREATE SEQUENCE unused;`;

const server = useServer({
  services: [release({ '9000_awkward': AWKWARD })],
  env: { ROWHOUSE_MAX_CONNECTIONS: '4' },
});
const newFile = () => join(tempFolder(), 'tenant.rowhouse');

async function exported(slug) {
  const file = newFile();
  await exportTenant(server.fleet, slug, file);
  return file;
}

async function copyOf(slug) {
  return (await restore(server, newSlug(), await exported(slug))).slug;
}

test('restores the same rows, sequences and audit trail', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  await ada.createPost({ content: 'tab\t, \\N, \\.\n\\.\n\r\n, 😀', tags: ['a', 'b'] });
  await tenant.sql(String.raw`
    INSERT INTO "other ""schema"."a.b; c" ("é ""x", parent) VALUES ('', 2), (NULL, 1);
    INSERT INTO kinds VALUES ('\x00ff', 0.1 + 1e-16::float8, 'NaN', '2026-02-01', 'infinity',
      '-1 day +2 hours', '{"a": 1,  "a": 2}', '{NULL,"NULL"}');
    INSERT INTO kinds (a) SELECT ARRAY[repeat(md5(n::text), 30)] FROM generate_series(1, 2000) n;
    DELETE FROM seeded WHERE name = 'deleted';
    INSERT INTO bare DEFAULT VALUES;
    INSERT INTO parted SELECT n, 1 FROM generate_series(1, 9) n;
    REFRESH MATERIALIZED VIEW names`);
  const before = await contentsOf(server, tenant.slug);
  expect(before.rows['rowhouse.audit_entry']).toContain('PostTag');

  await tenant.sql(`ALTER DATABASE ${tenant.database} SET DateStyle = 'SQL, DMY';
    ALTER DATABASE ${tenant.database} SET extra_float_digits = -3`);
  const copy = await copyOf(tenant.slug);
  expect(await contentsOf(server, copy)).toEqual(before);
  const login = { userName: 'ada', password: PASSWORD };
  dataOf((await server.post({ 'x-tenant': copy }, Login, login)).body);
});

test('exports one instant, while writes go on', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  const before = await contentsOf(server, tenant.slug);
  const file = newFile();
  await watching(
    server,
    /pg_table_size/,
    () => ada.createPost({ tags: ['late'] }),
    (fleet) => exportTenant(fleet, tenant.slug, file),
  );
  const { slug } = await restore(server, newSlug(), file);
  expect(await contentsOf(server, slug)).toEqual(before);
  expect(await tenant.sql('SELECT name FROM "Tag"')).toEqual([{ name: 'late' }]);
});

test('keeps a migration from rewriting a table under an export', async () => {
  const tenant = await server.createTenant();
  const rewrite = `SET lock_timeout = 50; ALTER TABLE seeded ALTER name TYPE varchar(9)`;
  let outcome;
  await watching(
    server,
    /FROM "rowhouse"._prisma_migrations/,
    async () => (outcome = await tenant.sql(rewrite).catch(({ code }) => code)),
    (fleet) => exportTenant(fleet, tenant.slug, newFile()),
  );
  expect(outcome).toBe('55P03');
});

test('runs the jobs that were waiting in the archive', async () => {
  const tenant = await server.createTenant();
  await tenant.sql(
    `INSERT INTO rowhouse.job VALUES (gen_random_uuid(), $1, 'add-tag', '"queued"', NULL, 'r')`,
    [tenant.id],
  );
  const copy = await copyOf(tenant.slug);
  await eventually(async () =>
    expect(await sqlOf(server, copy, 'SELECT name FROM "Tag"')).toEqual([{ name: 'queued' }]),
  );
});

test("keeps what no migration makes, with its type if that is PostgreSQL's own", async () => {
  const tenant = await server.createTenant();
  await tenant.sql(`CREATE TYPE mood AS ENUM ('fine'); ALTER TABLE lax ADD extra int DEFAULT 8 NOT NULL;
    CREATE TABLE notes AS SELECT '{1.5}'::numeric(4, 2)[] AS n, 'fine'::mood, 'notes'::name, 'lax'::regclass`);
  const strays = [];
  const file = await exported(tenant.slug);
  const { slug } = await restore(server, newSlug(), file, (...stray) => strays.push(stray));
  expect(strays).toEqual([
    ['"public"."lax"."extra"', 'column', []],
    ['"public"."notes"', 'table', ['"mood"', '"regclass"']],
  ]);
  const read = `SELECT notes::text, extra, format_type(atttypid, atttypmod) AS type
    FROM notes, lax, pg_attribute WHERE attrelid = 'notes'::regclass AND attname = 'n'`;
  expect(await sqlOf(server, slug, read)).toEqual([
    { notes: '({1.50},fine,notes,lax)', extra: 8, type: 'numeric(4,2)[]' },
  ]);
});

// Never write this file anew: it stands for the archives that operators have kept.
test('restores an archive of the first release, and migrates it forward', async () => {
  const file = packagePath('test/tenants/transfer/fixtures/format-1.rowhouse');
  const tenant = await restore(server, newSlug(), file);
  const query = '{ posts { nodes { title author { userName } tags { name } } } }';
  expect((await server.post({ 'x-tenant': tenant.slug }, query)).body).toEqual({
    data: {
      posts: {
        nodes: [{ title: 'Grüße', author: { userName: 'ada' }, tags: [{ name: 'kept' }] }],
      },
    },
  });
  expect(tenant.name).toBe('Sample Press');
  expect((await databaseStatus(server.fleet, server.fleet.blueprints[0], tenant)).pending).toEqual(
    [],
  );
  const count = 'SELECT count(*)::int FROM rowhouse.audit_entry';
  expect(await sqlOf(server, tenant.slug, count)).toEqual([{ count: 4 }]);
});

test('overwrites neither a file nor a tenant', async () => {
  const { slug } = await server.createTenant();
  const file = await exported(slug);
  const bytes = readFileSync(file);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  await expect(exportTenant(server.fleet, slug, file)).rejects.toThrow(`${file} exists already`);
  await expect(restore(server, slug, file)).rejects.toThrow(`"${slug}" exists already`);
  expect(readFileSync(file)).toEqual(bytes);

  const late = newFile();
  const racing = exportTenant(server.fleet, slug, late, () => writeFileSync(late, 'theirs'));
  await expect(racing).rejects.toThrow(`${late} exists already`);
  expect(readFileSync(late, 'utf8')).toBe('theirs');
});

test('leaves no file when an export fails', async () => {
  const tenant = await server.createTenant();
  const folder = tempFolder();
  await tenant.sql(
    `INSERT INTO kinds (b) SELECT repeat('x', 1e5::int)::bytea FROM generate_series(1, 99)`,
  );
  let cut;
  const cutOnce = (done) => {
    if (done < 1e5) return;
    cut ??= tenant.sql(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
      WHERE datname = current_database() AND pid <> pg_backend_pid()`);
  };
  const failing = watching(
    server,
    /^COMMIT/,
    async () => {
      await cut;
      throw new Error('Cut off at the end');
    },
    (fleet) => exportTenant(fleet, tenant.slug, join(folder, 'a'), cutOnce),
  );
  await expect(failing).rejects.toThrow();
  await cut;
  expect(readdirSync(folder)).toEqual([]);
  await expect(exportTenant(server.fleet, tenant.slug, join(folder, 'no/a'))).rejects.toThrow(
    'cannot be written (ENOENT)',
  );
});

describe('refuses, and leaves nothing of, an archive', () => {
  let good;
  beforeAll(async () => {
    const { slug } = await createTenant(server.fleet, { slug: newSlug() });
    good = readFileSync(await exported(slug));
  });

  const edited = (from, to) =>
    Buffer.from(gunzipSync(good).toString('latin1').replace(from, to), 'latin1');
  function resealed(from, to) {
    const body = edited(from, to).subarray(0, -32);
    return gzipSync(Buffer.concat([body, createHash('sha256').update(body).digest()]));
  }

  test.each([
    ['that is empty', () => '', 'is damaged or not a Rowhouse archive'],
    ['that is plain text', () => 'SELECT 1;', 'incorrect header check'],
    ['that is another gzip file', () => gzipSync('SELECT 1;'), 'its first line is unknown'],
    ['that is cut in half', () => good.subarray(0, good.length / 2), 'is damaged'],
    ['without its last byte', () => good.subarray(0, -1), 'is damaged'],
    ['with a changed value', () => gzipSync(edited('kept', 'Kept')), 'its checksum is wrong'],
    ['with a second one after it', () => Buffer.concat([good, good]), 'goes on after'],
    ['of a newer format', () => resealed('archive 1', 'archive 3'), 'has format 3'],
    ['with a newer migration', () => resealed('9000_', '9001_'), 'which this release lacks'],
    ['with an edited migration', () => resealed(/(?<=checksum":")./, 'x'), 'has been edited'],
    ['of another service', () => resealed('["blog"]', '["shop"]'), 'the service "shop"'],
    ['with a row that does not fit', () => resealed('1\tkept', 'x\tkept'), 'type integer: "x"'],
  ])('%s', async (_, bytes, message) => {
    const [slug, file] = [newSlug(), newFile()];
    writeFileSync(file, bytes());
    await expect(restore(server, slug, file)).rejects.toThrow(message);
    expect(await server.fleet.directory.bySlug(slug)).toBeUndefined();
    expect(await databasesOf(server.env.DATABASE_URL, slug)).toEqual([]);
  });
});

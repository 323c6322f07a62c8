// A whole installation behind PgBouncer in transaction mode, under a role that has only CREATEDB,
// and CREATEROLE for schemas.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { deleteTenant } from '../../src/tenants/lifecycle.js';
import { migrateFleet } from '../../src/tenants/rollout.js';
import { exportTenant } from '../../src/tenants/transfer/export.js';
import { moveTenant } from '../../src/tenants/transfer/move.js';
import { CreatePost, PostPublished } from '../generated/blog.js';
import { signUp } from '../support/blog.js';
import { tempFolder } from '../support/cli.js';
import { addTag, contentsOf, locationsOf, newSlug, release, restore } from '../support/fleet.js';
import { inSchemas } from '../support/placement.js';
import { codeOf, connect, eventually, sql, startServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

const PGBOUNCER = '/usr/sbin/pgbouncer';
const direct = process.env.ROWHOUSE_TEST_DATABASE_URL;
const role = `plain_${randomBytes(6).toString('hex')}`;
const password = randomBytes(16).toString('hex');
let pooler, server, env;

async function startPooler(upstream) {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');

  const folder = tempFolder();
  writeFileSync(join(folder, 'users'), `"${role}" "${password}"\n`);
  const settings = [
    '[databases]',
    `* = host=${upstream.hostname} port=${upstream.port || 5432}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = scram-sha-256',
    `auth_file = ${join(folder, 'users')}`,
    'pool_mode = transaction',
    'default_pool_size = 4',
    // So that consecutive transactions of a client do get different backends.
    'server_round_robin = 1',
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), `${settings.join('\n')}\n`);
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  const account = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
  const options = { ...account, stdio: 'ignore', timeout: 300_000 };
  pooler = spawn(PGBOUNCER, [join(folder, 'pgbouncer.ini')], options);
  return `127.0.0.1:${port}`;
}

beforeAll(async () => {
  await sql(direct, null, `CREATE ROLE ${role} LOGIN CREATEDB PASSWORD '${password}'`);
  if (inSchemas) await sql(direct, null, `ALTER ROLE ${role} CREATEROLE`);
  await sql(direct, null, `ALTER ROLE ${role} SET TimeZone = 'Asia/Kathmandu'`);
  await sql(direct, null, `CREATE DATABASE ${role} OWNER ${role}`);
  let { host } = new URL(direct);
  if (existsSync(PGBOUNCER) || process.env.CI) host = await startPooler(new URL(direct));
  else console.warn(`${PGBOUNCER} is not installed, so these tests run without a pooler.`);

  const url = `postgresql://${role}:${password}@${host}/${role}`;
  await eventually(() => sql(url, null, 'SELECT'));
  env = { DATABASE_URL: url, ROWHOUSE_SERVER_EU: url, ROWHOUSE_MAX_CONNECTIONS: '10' };
  server = await startServer({ services: [release()], env });
});
afterEach(() => server.expectNothingLeased());
afterAll(async () => {
  await server?.close();
  if (pooler?.kill('SIGKILL')) await once(pooler, 'close');
  const owned = 'SELECT datname FROM pg_database WHERE datdba = $1::regrole';
  for (const { datname } of await sql(direct, null, owned, [role])) {
    await sql(direct, null, `DROP DATABASE ${datname} WITH (FORCE)`);
  }
  const made =
    'SELECT roleid::regrole::text AS name FROM pg_auth_members WHERE member = $1::regrole';
  const names = (await sql(direct, null, made, [role])).map(({ name }) => name);
  await sql(direct, null, `DROP ROLE ${[...new Set(names), role].join()}`);
});

test('creates tenants, and serves their reads and writes side by side', async () => {
  const tenants = await Promise.all([server.createTenant(), server.createTenant()]);
  const feed = '{ posts { nodes { title author { userName } tags { name } } } }';
  await Promise.all(
    tenants.map(async (tenant) => {
      const ada = await signUp(tenant, 'ada');
      const post = { title: tenant.slug, tags: ['a'] };
      await Promise.all(Array.from({ length: 8 }, () => ada.createPost(post)));
      const node = { title: tenant.slug, author: { userName: 'ada' }, tags: [{ name: 'a' }] };
      expect(await Promise.all(Array.from({ length: 20 }, () => tenant.ask(feed)))).toEqual(
        Array(20).fill({ data: { posts: { nodes: Array(8).fill(node) } } }),
      );
    }),
  );
});

test('works in UTC, and leaves no setting on a backend', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  const { publishedAt } = await ada.createPost();
  const [row] = await tenant.sql(`SELECT "publishedAt" AS at,
    abs(extract(epoch FROM "createdAt" - "publishedAt")) < 600 AS near,
    current_setting('TimeZone') AS zone, current_setting('statement_timeout') AS timeout FROM "Post"`);
  expect(row).toEqual({
    at: new Date(publishedAt),
    near: true,
    zone: 'Asia/Kathmandu',
    timeout: '0',
  });
  const zone = ({ prisma }) => prisma.$queryRaw`SELECT current_setting('TimeZone') AS zone`;
  expect(await tenant.work(zone)).toEqual([{ zone: 'UTC' }]);
});

test('times a blocked write out, and stores nothing of it', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  const hasty = await startServer({
    services: [release()],
    env: { ...server.env, ROWHOUSE_TIMEOUT_MS: '700' },
  });
  const blocker = await connect(direct, tenant.database);
  try {
    await blocker.query('BEGIN; LOCK "PostTag" IN SHARE MODE');
    const input = { title: 'Late', content: 'Text', tags: ['a'] };
    const reply = await hasty.post({ authorization: `Bearer ${ada.token}` }, CreatePost, { input });
    expect(codeOf(reply.body)).toBe('TIMEOUT');
  } finally {
    await Promise.all([blocker.end(), hasty.close()]);
  }
  // The lock waits for any writer that is left.
  await tenant.sql('BEGIN; LOCK "Post"; COMMIT');
  expect(await tenant.sql('SELECT FROM "Post"')).toEqual([]);
});

test('runs jobs and delivers events', async () => {
  const tenant = await server.createTenant();
  await tenant.work((context) => addTag.enqueue(context, 'queued'));
  await eventually(async () =>
    expect(await tenant.sql('SELECT name FROM "Tag"')).toEqual([{ name: 'queued' }]),
  );
  const ada = await signUp(tenant, 'ada');
  const heard = collect(socketClient(server.url, { 'x-tenant': tenant.slug }), PostPublished);
  await eventually(async () => {
    await ada.createPost({ title: 'Heard' });
    expect(heard.results[0].data.postPublished.title).toBe('Heard');
  });
});

const INDEX = '-- rowhouse:no-transaction\nCREATE INDEX CONCURRENTLY by_id ON note (id);';

test('migrates, in a transaction and in a database outside one, and keeps no lock', async () => {
  const tenant = await server.createTenant();
  const further = {
    '9001_notes': 'CREATE TABLE note (id int);',
    ...(!inSchemas && { '9002_index': INDEX }),
  };
  const next = await startServer({ services: [release(further)], env: server.env });
  const outcomes = await migrateFleet(next.fleet, { slugs: [tenant.slug] }).finally(next.close);
  expect(outcomes).toEqual([
    { tenant: tenant.slug, service: 'blog', applied: [...Object.keys(further), 'audit_triggers'] },
  ]);
  const locks = `SELECT FROM pg_locks JOIN pg_database d ON d.oid = database
    WHERE locktype = 'advisory' AND datname = current_database()`;
  expect(await tenant.sql(locks)).toEqual([]);
});

if (inSchemas) {
  test('refuses a statement outside a transaction for a tenant in a schema, and names the way out', async () => {
    const tenant = await server.createTenant();
    const further = { '9001_notes': 'CREATE TABLE note (id int);', '9002_index': INDEX };
    const next = await startServer({ services: [release(further)], env: server.env });
    const [{ error }] = await migrateFleet(next.fleet, { slugs: [tenant.slug] }).finally(
      next.close,
    );
    expect(error).toMatch(
      /9002_index failed: .*Migrate with a URL that reaches PostgreSQL directly/,
    );
  });
}

test("refuses to run a statement alone without its file's search path", async () => {
  const tenant = await server.createTenant();
  const further = {
    '9001_patient': `SET lock_timeout = '1min'; CREATE INDEX CONCURRENTLY one ON "Tag" (name);`,
    '9002_lost': 'SET search_path = rowhouse; CREATE INDEX CONCURRENTLY two ON audit_entry (id);',
  };
  const next = await startServer({ services: [release(further)], env: server.env });
  const [{ error }] = await migrateFleet(next.fleet, { slugs: [tenant.slug] }).finally(next.close);
  expect(error).toMatch('9002_lost failed: a connection pooler cannot carry the setting of line 1');
});

test('exports, restores, moves and deletes', async () => {
  const tenant = await server.createTenant();
  await (await signUp(tenant, 'ada')).createPost({ tags: ['a'] });
  const file = join(tempFolder(), 'archive');
  await exportTenant(server.fleet, tenant.slug, file);
  const { slug } = await restore(server, newSlug(), file);
  await moveTenant(server.fleet, slug, 'eu');
  expect(await contentsOf(server, slug)).toEqual(await contentsOf(server, tenant.slug));
  await deleteTenant(server.fleet, slug);
  expect(await locationsOf(server, slug)).toEqual([]);
});

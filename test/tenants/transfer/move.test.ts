import { createTenant, deleteTenant, setTenantStatus } from '../../../src/tenants/lifecycle.js';
import { moveTenant, pruneTenant } from '../../../src/tenants/transfer/move.js';
import { startScratchServer } from '../../../src/testing/scratch-database.js';
import { CreatePost } from '../../generated/blog.js';
import { signUp } from '../../support/blog.js';
import { launch, rowhouse } from '../../support/cli.js';
import { addTag, contentsOf, databasesOf, killedAfter, newSlug } from '../../support/fleet.js';
import { release, sqlOf, watching } from '../../support/fleet.js';
import { codeOf, connect, eventually, sql, startServer } from '../../support/server.js';

let eu, server, env;
beforeAll(async () => {
  eu = await startScratchServer({ TimeZone: 'Asia/Tokyo', DateStyle: 'ISO,DMY' });
  server = await startServer({ services: [release()], env: { ROWHOUSE_SERVER_EU: eu.url } });
  env = { ...server.env, ROWHOUSE_SERVER_EU: eu.url, ROWHOUSE_MAX_CONNECTIONS: '4' };
});
afterEach(() => server.expectNothingLeased());
afterAll(async () => {
  await server?.close();
  await eu?.drop();
});

const INSERT = `INSERT INTO "Tag" (slug, name, "nameKey") SELECT $1, $1, $1`;
const tagsOf = async (slug) =>
  (await sqlOf(server, slug, 'SELECT name FROM "Tag" ORDER BY id')).map(({ name }) => name);
const TRACES = `SELECT name FROM (SELECT relname FROM pg_class UNION SELECT proname FROM pg_proc
  UNION SELECT tgname FROM pg_trigger) AS objects(name)
  WHERE name ~ '^(move_|refuse_write|rowhouse_(note|fence))' ORDER BY 1`;
const FENCE = [{ name: 'refuse_write' }, { name: 'rowhouse_fence' }];
const toEu = (slug) => (fleet) => moveTenant(fleet, slug, 'eu');
const isWaiting = (url, pattern) =>
  eventually(async () => {
    const waiting = `SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query ~ $1`;
    expect(await sql(url, null, waiting, [pattern])).toHaveLength(1);
  });

test('creates and deletes a tenant on a further server', async () => {
  const { slug, databases } = await createTenant(server.fleet, { slug: newSlug(), server: 'EU' });
  expect(await databasesOf(eu.url, slug)).toEqual([databases.blog]);
  expect((await server.post({ 'x-tenant': slug }, '{ tags { totalCount } }')).body).toEqual({
    data: { tags: { totalCount: 0 } },
  });
  await deleteTenant(server.fleet, slug);
  expect(await databasesOf(eu.url, slug)).toEqual([]);
});

test('moves there and back unchanged, and keeps the old databases closed until they are pruned', async () => {
  const tenant = await server.createTenant();
  await (await signUp(tenant, 'ada')).createPost({ tags: ['a'] });
  const before = await contentsOf(server, tenant.slug);

  const there = await moveTenant(server.fleet, tenant.slug, 'eu');
  expect(there.retired).toEqual([{ server: 'default', name: tenant.database }]);
  await expect(tenant.sql(INSERT, ['late'])).rejects.toMatchObject({ code: '25006' });
  await expect(tenant.sql('TRUNCATE "PostTag"')).rejects.toMatchObject({ code: '25006' });
  const back = await moveTenant(server.fleet, tenant.slug, 'default');
  expect(await contentsOf(server, tenant.slug)).toEqual(before);

  expect((await pruneTenant(server.fleet, tenant.slug)).sort()).toEqual(
    [tenant.database, there.tenant.databases.blog].sort(),
  );
  expect(await databasesOf(eu.url, tenant.slug)).toEqual([]);
  expect(await databasesOf(env.DATABASE_URL, tenant.slug)).toEqual([back.tenant.databases.blog]);
});

test('refuses no write of a client, and loses none, of clients or of plain SQL', async () => {
  const tenant = await server.createTenant();
  const ada = await signUp(tenant, 'ada');
  const [posts, tags, refusals] = [[], [], new Set()];
  let writing = true;
  async function post(writer) {
    for (let n = 0; writing; n++) {
      const input = { title: `${writer} ${n}`, content: 'Text' };
      const answer = await ada.ask(CreatePost, { input });
      if (answer.errors) refusals.add(codeOf(answer));
      else posts.push(input.title);
    }
  }
  // This writer never hears of the move. Only the database can stop it.
  async function tag() {
    const client = await tenant.connect();
    try {
      while (writing)
        tags.push(await client.query(INSERT, [tags.length]).then(() => `${tags.length}`));
    } catch (error) {
      refusals.add(error.code);
    }
    await client.end();
  }
  const writers = Promise.all([post('a'), post('b'), tag()]);
  try {
    await eventually(() => expect(posts.length).toBeGreaterThan(3));
    await watching(server, /^$/, () => {}, toEu(tenant.slug));
    await server.fleet.directory.refresh();
    const atSwitch = posts.length;
    await eventually(() => expect(posts.length).toBeGreaterThan(atSwitch + 3));
  } finally {
    writing = false;
    await writers;
  }
  const stored = await sqlOf(server, tenant.slug, 'SELECT title FROM "Post"');
  expect(stored.map(({ title }) => title).sort()).toEqual(posts.sort());
  expect(await tagsOf(tenant.slug)).toEqual(tags);
  expect([...refusals].sort()).toEqual(['25006']);
});

test('waits for a write that is under way, and runs again after SIGKILL', async () => {
  const tenant = await server.createTenant();
  const writer = await tenant.connect();
  await writer.query('BEGIN');
  await writer.query(INSERT, ['slow']);
  const first = launch(['tenant', 'move', tenant.slug, 'eu'], { env });
  await isWaiting(env.DATABASE_URL, 'TRIGGER rowhouse_fence.*"Tag"');
  await first.stop('SIGKILL');
  await writer.query('COMMIT');
  await writer.end();

  expect(await rowhouse(['tenant', 'move', tenant.slug, 'eu'], { env })).toEqual({
    status: 0,
    stderr: '',
    stdout: `The tenant "${tenant.slug}" is on the server "eu".
Kept ${tenant.database} on "default", closed to writes.
To drop what is kept, run: rowhouse tenant prune ${tenant.slug} --yes\n`,
  });
  expect(await tagsOf(tenant.slug)).toEqual(['slow']);
});

test.each([
  /^CREATE DATABASE/,
  /SET moving_to = \$2/,
  /rowhouse_fence[^]*"Post"/,
  /^TRUNCATE/,
  /AS digest/,
  /SET state = 'RETIRED'/,
  /VALIDATE CONSTRAINT/,
])('can run again when it is killed after %s', async (step) => {
  const tenant = await server.createTenant();
  await tenant.sql(INSERT, ['kept']);
  const { constraints, triggers } = await contentsOf(server, tenant.slug);
  await killedAfter(server, step, toEu(tenant.slug));
  expect(await tenant.work(({ prisma }) => prisma.tag.count())).toBe(1);

  const moved = (await moveTenant(server.fleet, tenant.slug, 'eu')).tenant;
  expect(await contentsOf(server, tenant.slug)).toMatchObject({ constraints, triggers });
  expect([await sqlOf(server, tenant.slug, TRACES), await tenant.sql(TRACES)]).toEqual([[], FENCE]);
  await tenant.work((context) => addTag.run(context, 'new'));
  expect(await tagsOf(tenant.slug)).toEqual(['kept', 'new']);
  expect(await databasesOf(eu.url, tenant.slug)).toEqual([moved.databases.blog]);
});

test('is abandoned by a move to the present server, even if the other is gone', async () => {
  const tenant = await server.createTenant();
  const before = await contentsOf(server, tenant.slug);
  await killedAfter(server, /SET state = 'RETIRED'/, toEu(tenant.slug));
  await server.fleet.directory.refresh();
  const write = () => tenant.work((context) => addTag.run(context, 'again'));
  await expect(write()).rejects.toMatchObject({ code: 'MAINTENANCE' });

  const withoutEu = { ...server, installation: { config: { ...server.installation.config } } };
  withoutEu.installation.config.servers = new Map();
  const stay = (fleet) => moveTenant(fleet, tenant.slug, 'default');
  expect((await watching(withoutEu, /^$/, () => {}, stay)).retired).toEqual([]);
  expect(await contentsOf(server, tenant.slug)).toEqual(before);
  expect(await tenant.sql(TRACES)).toEqual([]);
  await expect(write()).resolves.toMatchObject({ name: 'again' });
  expect(await pruneTenant(server.fleet, tenant.slug)).toHaveLength(1);
});

describe('leaves the tenant in service where it was', () => {
  async function expectUnmoved({ slug, sql: onSource }) {
    const record = await server.fleet.directory.current(slug);
    expect(record).toMatchObject({ server: 'default', movingTo: null });
    await onSource(INSERT, ['writable']);
    expect(await onSource(TRACES)).toEqual([]);
    expect(await databasesOf(eu.url, slug)).toEqual([]);
  }

  test('if the copy differs', async () => {
    const tenant = await server.createTenant();
    await tenant.sql(INSERT, ['right']);
    const spoil = async () =>
      sql(eu.url, (await databasesOf(eu.url, tenant.slug))[0], `UPDATE "Tag" SET name = 'wrong'`);
    await expect(watching(server, /^ANALYZE/, spoil, toEu(tenant.slug))).rejects.toThrow(
      'The copy of "public"."Tag" differs',
    );
    await expectUnmoved(tenant);
  });

  test('if its triggers were off for a while', async () => {
    const tenant = await server.createTenant();
    const unseen = () =>
      tenant.sql(`ALTER TABLE "Tag" DISABLE TRIGGER rowhouse_note;
        INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('a', 'a', 'a') ON CONFLICT DO NOTHING;
        ALTER TABLE "Tag" ENABLE ALWAYS TRIGGER rowhouse_note`);
    const afterDigests = /^DELETE FROM rowhouse.move_note/;
    await expect(watching(server, afterDigests, unseen, toEu(tenant.slug))).rejects.toThrow(
      'Something was created, altered or dropped during the copy',
    );
    await expectUnmoved(tenant);
  });

  test('if it has a table that no migration makes', async () => {
    const tenant = await server.createTenant();
    await tenant.sql('CREATE TABLE notes (n int)');
    await expect(moveTenant(server.fleet, tenant.slug, 'eu')).rejects.toThrow(
      'No migration makes "public"."notes"',
    );
    await expectUnmoved(tenant);
  });
});

test('takes queued jobs along, and runs each once', async () => {
  const tenant = await server.createTenant();
  // The job is written after the copy, and held back until the switch.
  const status = (to) => setTenantStatus(server.fleet, tenant.slug, to);
  const enqueue = () =>
    tenant.work(async (context) => {
      await addTag.enqueue(context, 'queued');
      await status('READ_ONLY');
    });
  await watching(server, /^ANALYZE/, enqueue, toEu(tenant.slug));
  await status('ACTIVE');
  await eventually(async () => expect(await tagsOf(tenant.slug)).toEqual(['queued']));
  expect(await tenant.sql('SELECT name FROM rowhouse.job')).toEqual([{ name: 'add-tag' }]);
  expect(await sqlOf(server, tenant.slug, 'SELECT FROM rowhouse.job')).toEqual([]);
});

test('leaves no database behind from a CREATE DATABASE that outlives its process', async () => {
  const slug = newSlug();
  const holder = await connect(eu.url);
  await holder.query(`BEGIN; COMMENT ON DATABASE template0 IS 'held'`);
  const first = launch(['tenant', 'create', slug, '--server', 'eu'], { env });
  await isWaiting(eu.url, '^CREATE DATABASE');
  await first.stop('SIGKILL');
  await pruneTenant(server.fleet, slug);
  await holder.end();

  const { databases } = await createTenant(server.fleet, { slug, server: 'eu' });
  expect(await databasesOf(eu.url, slug)).toEqual([databases.blog]);
});

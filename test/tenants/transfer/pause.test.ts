import { moveTenant } from '../../../src/tenants/transfer/move.js';
import { CreatePost, PostPublished } from '../../generated/blog.js';
import { signUp } from '../../support/blog.js';
import { contentsOf, release, sqlOf, watching } from '../../support/fleet.js';
import { eventually, sql, startServer, useServer } from '../../support/server.js';
import { collect, socketClient } from '../../support/sockets.js';

const other = { ROWHOUSE_SERVER_OTHER: process.env.ROWHOUSE_TEST_DATABASE_URL };
const services = [
  release({
    '9000_kinds': `CREATE DOMAIN code AS char(3);
      CREATE TABLE owner (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, code code UNIQUE, note json);
      CREATE TABLE pet (id int PRIMARY KEY, code code REFERENCES owner (code) ON DELETE CASCADE);
      CREATE TABLE odd (at timestamptz, x float8, "a $$ b" text[], role "Role", n int,
        PRIMARY KEY (at, x, "a $$ b", role));
      CREATE TABLE coded (code code NOT NULL UNIQUE, n int);
      CREATE TABLE keyless (n int); CREATE TABLE emptied (n int PRIMARY KEY);
      CREATE TABLE part (n int PRIMARY KEY, pet int REFERENCES pet) PARTITION BY RANGE (n);
      CREATE TABLE part_low PARTITION OF part FOR VALUES FROM (0) TO (100);
      CREATE TABLE part_high PARTITION OF part DEFAULT;
      CREATE TABLE kept (n int PRIMARY KEY); CREATE RULE kept AS ON DELETE TO kept DO INSTEAD NOTHING;
      CREATE MATERIALIZED VIEW total AS SELECT sum(n) FROM keyless; CREATE UNIQUE INDEX ON total (sum);
      INSERT INTO owner (code) VALUES ('a'), ('b'); INSERT INTO pet VALUES (1, 'a'), (2, 'b');
      INSERT INTO coded VALUES ('a', 0); INSERT INTO part VALUES (1, 1); INSERT INTO kept VALUES (1);
      INSERT INTO odd VALUES ('2026-03-04 05:06:07.891234Z', 0.1::float8 + 0.2, '{"x,y",NULL}', 'ADMIN', 0)`,
  }),
];
const server = useServer({ services, env: other });
const away = (slug) => (fleet) => moveTenant(fleet, slug, 'other');
const AFTER_A_ROUND = /^DELETE FROM rowhouse.move_note/;
const IN_THE_PAUSE = /^INSERT INTO rowhouse.move_unchecked/;
const OBJECTS = `SELECT oid, encode(lo_get(oid), 'escape') AS data FROM pg_largeobject_metadata ORDER BY 1`;
const isWaiting = ({ database }, pattern) =>
  eventually(async () => {
    const waiting = `SELECT FROM pg_stat_activity
      WHERE datname = $1 AND wait_event_type = 'Lock' AND query ~ $2`;
    expect(await sql(server.env.DATABASE_URL, null, waiting, [database, pattern])).toHaveLength(1);
  });

test('carries every kind of change that is made after the snapshot, and after the digests', async () => {
  const tenant = await server.createTenant();
  await tenant.sql(`SELECT lo_from_bytea(1, 'a'), lo_from_bytea(2, 'b')`);
  let n = 0;
  const change = () =>
    tenant.sql(String.raw`SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -5;
      SET TimeZone = 'Asia/Kolkata';
      DELETE FROM part WHERE n > 100; DELETE FROM pet WHERE id = 2;
      DELETE FROM owner WHERE code = 'b';
      INSERT INTO owner (code, note) VALUES ('b', '"\u0000"'); INSERT INTO pet VALUES (2, 'b');
      UPDATE odd SET n = n + 1; UPDATE coded SET code = '${++n}'; UPDATE kept SET n = n + 1;
      INSERT INTO part VALUES (${n + 1}, 2); UPDATE part SET n = n + 100 WHERE pet = 2;
      INSERT INTO keyless VALUES (${n}); INSERT INTO emptied VALUES (${n});
      INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('${n}', '${n}', '${n}');
      REFRESH MATERIALIZED VIEW CONCURRENTLY total;
      SELECT lo_put(1, 0, '${n}'), lo_unlink(${n + 1}), lo_from_bytea(${n + 2}, 'new')`);
  let before, truncation;
  async function write() {
    await truncation;
    await change();
    before = [await contentsOf(server, tenant.slug), await tenant.sql(OBJECTS)];
    if (n === 2) {
      // It waits for the snapshot of the digests.
      truncation = tenant.sql('TRUNCATE emptied');
      await isWaiting(tenant, '^TRUNCATE');
    }
  }
  // Once after the first copy, and once in each round, whose snapshot is older.
  await watching(server, /^ANALYZE|^DELETE FROM rowhouse.move_note/, write, away(tenant.slug));
  expect(n).toBeGreaterThanOrEqual(3);

  const [{ triggers, ...contents }, objects] = before;
  expect([
    await contentsOf(server, tenant.slug),
    await sqlOf(server, tenant.slug, OBJECTS),
  ]).toEqual([
    {
      ...contents,
      rows: Object.fromEntries(
        Object.entries(contents.rows).filter(([name]) => !/move_/.test(name)),
      ),
      // Since version 18, NOT NULL is among them.
      constraints: contents.constraints.filter(
        (constraint) => !/^rowhouse\.move_/.test(constraint),
      ),
      triggers: triggers.filter((trigger) => !/rowhouse_(note|fence)/.test(trigger)),
    },
    objects,
  ]);
});

test('writes wait out the pause in any process, and no reader or subscriber is left behind', async () => {
  const second = await startServer({ services, env: { ...server.env, ...other } });
  try {
    const tenant = await server.createTenant();
    const ada = await signUp(tenant, 'ada');
    const headers = { 'x-tenant': tenant.slug, authorization: `Bearer ${ada.token}` };
    const posts = collect(socketClient(second.url, headers), PostPublished);
    const count = async () =>
      (await second.post(headers, '{ posts { totalCount } }')).body.data.posts.totalCount;
    await count();
    // As if it were stalled: it hears of nothing unless it asks.
    await second.fleet.directory.close();

    let [waiting, attempts] = [[], 0];
    async function writeMeanwhile() {
      const input = { title: 'In the pause', content: 'Text', status: 'PUBLISHED' };
      waiting = [
        server.post(headers, CreatePost, { input }),
        // No trigger sees this one.
        tenant.work(({ prisma }) => {
          attempts++;
          return prisma.$executeRaw`SELECT lo_from_bytea(7, 'kept')`;
        }),
      ];
      await eventually(() => expect(attempts).toBeGreaterThan(0));
    }
    const afterSwitch = async (fleet) => {
      await away(tenant.slug)(fleet);
      return Promise.all(waiting);
    };
    const [reply] = await watching(server, IN_THE_PAUSE, writeMeanwhile, afterSwitch);
    expect(reply.body).toMatchObject({ data: { createPost: { title: 'In the pause' } } });
    expect(await sqlOf(server, tenant.slug, OBJECTS)).toEqual([{ oid: 7, data: 'kept' }]);
    expect(await count()).toBe(1);

    // And back. This time it has heard of the move a moment before the switch.
    let [switching, seen] = [false, undefined];
    async function aroundSwitch() {
      const { server: now, movingTo } = await server.fleet.directory.current(tenant.slug);
      if (movingTo) await second.fleet.directory.refresh();
      if (now !== 'default' || switching) return;
      switching = true;
      await ada.createPost({ title: 'Afterwards' });
      seen = await count();
    }
    await watching(server, /^COMMIT$/, aroundSwitch, (fleet) =>
      moveTenant(fleet, tenant.slug, 'default'),
    );
    expect(seen).toBe(2);
    await eventually(() =>
      expect(posts.results.map(({ data }) => data.postPublished.title)).toEqual([
        'In the pause',
        'Afterwards',
      ]),
    );
  } finally {
    await second.close();
  }
});

test('lets other writes pass while a long transaction keeps it from its pause', async () => {
  const tenant = await server.createTenant();
  const slow = await tenant.connect();
  let begun;
  const begin = () => (begun ??= slow.query('BEGIN; INSERT INTO keyless VALUES (1)'));
  const move = watching(server, AFTER_A_ROUND, begin, away(tenant.slug));
  await isWaiting(tenant, 'DROP TABLE rowhouse.move_gate');
  await tenant.sql('INSERT INTO keyless VALUES (2)');
  await slow.query('COMMIT');
  await slow.end();
  await move;
  expect(await sqlOf(server, tenant.slug, 'TABLE keyless ORDER BY n')).toEqual([
    { n: 1 },
    { n: 2 },
  ]);
});

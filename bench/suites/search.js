import { setTimeout as sleep } from 'node:timers/promises';
import { figure, printTable, printTarget } from '../harness/report.js';
import { elapsedMs, medianMs } from '../harness/rounds.js';
import { Rowhouse } from '../harness/rowhouse.js';

const TENANT = 'large';
const PAGE = 20;
const INDEX = 'Post_search_idx';

/** Each has its text, and the posts that must match: those whose id is a multiple of this number. */
const SEARCHES = {
  'A word of every post': ['notes', 1],
  'A word of 1 in 50': ['harbour', 50],
  'A rare word': ['montreal', 1000],
  'Three words': ['notes harbour montreal', 1000],
  'Joined words': ['vue.js', 200],
  'Two Chinese characters': ['北京', 10],
  'A Chinese phrase': ['北京大学', 100],
};

// About a kilobyte of made-up words, the first of 20,000 most often. Each tenth post is Chinese, and
// has all the pairs of the phrase, so that only reading it tells whether it has the phrase.
const SEED = `INSERT INTO "Post" (slug, title, content, status, "publishedAt", "authorId")
  SELECT 'post-' || id, 'Notes ' || id, concat_ws(' ',
    CASE WHEN id % 10 = 0
      THEN (SELECT string_agg(chr(24000 + floor(3000 * random() ^ 3)::int) ||
          CASE WHEN n % 12 = 0 THEN '。' ELSE '' END, '') || '东京大学在北京。'
        FROM generate_series(id, id + 300) AS n)
      ELSE (SELECT string_agg(translate(to_hex(floor(20000 * random() ^ 4)::int * 7919), '0123456789', 'iouklmnrst') ||
          CASE WHEN n % 12 = 0 THEN '.' ELSE '' END, ' ')
        FROM generate_series(id, id + 130) AS n) END,
    CASE WHEN id % 50 = 0 THEN '<p>Harbour</p>' END, CASE WHEN id % 100 = 0 THEN '我去北京大学。' END,
    CASE WHEN id % 200 = 0 THEN 'Vue.js' END, CASE WHEN id % 1000 = 0 THEN 'Montr&eacute;al' END),
    'PUBLISHED', timestamptz '2020-01-01Z' + id * interval '61 s', 1
  FROM generate_series(1, $1::int) AS id`;

export async function search(lab, { posts = 100_000, rounds = 21 }) {
  lab.needDisk(posts * 1e-5);
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab);
    await installed.addTenants([TENANT]);
    await lab.sql(
      installed.databaseOf(TENANT),
      // Back to before the migration, but for the old index, which it would drop.
      `DROP INDEX "${INDEX}"; DROP FUNCTION search_text, search_folded, search_unmarked;
       DELETE FROM public._prisma_migrations WHERE migration_name = '20261224000000_search';
       SET session_replication_role = replica; SELECT setseed(0);
       INSERT INTO "User" ("userName", "nameKey") VALUES ('ada', 'ada')`,
      { text: SEED, values: [posts] },
    );
    return installed;
  });
  const database = rowhouse.databaseOf(TENANT);
  const migration = await elapsedMs(() => rowhouse.run('migrate'));
  const [sizes] = await lab.sql(
    database,
    'VACUUM (ANALYZE)',
    `SELECT pg_table_size('"Post"') AS posts, pg_relation_size('"${INDEX}"') AS index`,
  );
  const before = await scansOf(lab, database);

  const server = await rowhouse.serve();
  const rows = [];
  for (const [name, [text, step]] of Object.entries(SEARCHES)) {
    const matches = Math.floor(posts / step);
    const ask = async (fields) => {
      const query = `{ posts(search: "${text}", first: ${PAGE}) { nodes { title } ${fields} } }`;
      const { nodes, totalCount = matches } = (await server.ask({ tenant: TENANT, query })).posts;
      if (nodes.length === Math.min(PAGE, matches) && totalCount === matches) return;
      throw new Error(`${name}: a page of ${nodes.length}, of ${totalCount} and not ${matches}.`);
    };
    const page = await warmMs(rounds, () => ask(''));
    const counted = await warmMs(rounds, () => ask('totalCount'));
    rows.push([name, figure(matches), figure(page, 1), figure(counted, 1)]);
  }
  await server.stop();
  const after = await scansOf(lab, database);

  console.log(
    `${figure(posts)} posts in ${figure(sizes.posts / 1e6)} MB. rowhouse migrate took ` +
      `${figure(migration / 1000, 1)} s, for an index of ${figure(sizes.index / 1e6)} MB.`,
  );
  console.log(`One request at a time: a warm-up, then the median of ${rounds}.`);
  printTable([['', 'matches', `ms for ${PAGE}`, 'ms with totalCount'], ...rows]);
  // A page is one statement, and its count another.
  const statements = rows.length * (rounds + 1) * 3;
  const [index, table] = [after.index - before.index, after.table - before.table];
  printTarget(
    `${statements} statements scanned the index ${index} times, and the table ${table} times`,
    'the index each time, the table never',
    index === statements && table === 0,
  );
}

async function warmMs(rounds, action) {
  await action();
  return medianMs(rounds, action);
}

/** A backend has reported its scans once it is gone. */
async function scansOf(lab, database) {
  const others = `SELECT FROM pg_stat_activity WHERE datname = '${database}'`;
  while ((await lab.sql('postgres', others)).length > 0) await sleep(100);
  const [scans] = await lab.sql(
    database,
    `SELECT pg_stat_get_numscans('"${INDEX}"'::regclass)::int AS index,
      pg_stat_get_numscans('"Post"'::regclass)::int AS table`,
  );
  return scans;
}

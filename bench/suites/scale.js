import { paginate } from '../../dist/index.js';
import { figure, printTable, printTarget } from '../harness/report.js';
import { inRounds } from '../harness/rounds.js';
import { Rowhouse } from '../harness/rowhouse.js';
import { authorName, seedBlog, tagName } from '../harness/seed.js';
import { POST_FIELDS, WORKS } from '../harness/works.js';

const SMALL = 10_000;
const TARGET = 1.5;
const PAGE = `posts(first: 20) { nodes { ${POST_FIELDS} } }`;

const QUERIES = {
  'The feed': () => WORKS.feed.query,
  'A deep page': (cursor) => `{ ${PAGE.replace('20', `20, after: "${cursor}"`)} }`,
  "A tag's page": () => `{ tag(slug: "${tagName(1)}") { ${PAGE} } }`,
  "An author's page": () => `{ user(userName: "${authorName(1)}") { ${PAGE} } }`,
};

export async function scale(lab, { posts = 1_000_000, rounds = 5, seconds = 1 }) {
  lab.needDisk(posts * 3e-6);
  const sizes = { small: SMALL, large: posts };
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab);
    await installed.addTenants(Object.keys(sizes));
    for (const [tenant, count] of Object.entries(sizes)) {
      await seedBlog(lab, installed.databaseOf(tenant), { posts: count, content: 'A line.' });
    }
    return installed;
  });
  const server = await rowhouse.serve();

  const rows = [];
  for (const [name, queryFor] of Object.entries(QUERIES)) {
    const entries = [];
    for (const [tenant, count] of Object.entries(sizes)) {
      const query = queryFor(await cursorAt(lab, rowhouse.databaseOf(tenant), count / 10));
      const found = JSON.stringify(await server.ask({ tenant, query })).match(/"title"/g);
      if (found?.length !== 20) throw new Error(`${name} of "${tenant}" is no full page.`);
      entries.push({ server, next: () => ({ tenant, query }) });
    }
    const [small, large] = await inRounds(lab, entries, { rounds, seconds, connections: 1 });
    rows.push({ name, small: small.p50, large: large.p50 });
  }
  console.log(`One request at a time, for ${rounds} × ${seconds} s. The deep page is 90% down.`);
  printTable([
    ['Median ms', `${figure(SMALL)} posts`, `${figure(posts)} posts`],
    ...rows.map(({ name, small, large }) => [name, figure(small, 2), figure(large, 2)]),
  ]);
  for (const { name, small, large } of rows) {
    const ratio = large / small;
    printTarget(`${name}: ${figure(ratio, 2)} ×`, `at most ${TARGET} ×`, ratio <= TARGET);
  }
}

/** The cursor that paging down to this post would give. */
async function cursorAt(lab, database, id) {
  const rows = await lab.sql(
    database,
    `SELECT "publishedAt"::text, id::text FROM "Post" WHERE id = ${Math.ceil(id)}`,
  );
  const source = { list: 'Post -publishedAt,-id', read: () => rows, position: Object.values };
  return (await paginate({ first: 1 }, source)).pageInfo.endCursor;
}

import { printMethod, printSummaries, printTarget } from '../harness/report.js';
import { inRounds } from '../harness/rounds.js';
import { Rowhouse, slugsFrom } from '../harness/rowhouse.js';
import { seedBlog } from '../harness/seed.js';
import { skewed } from '../harness/skew.js';
import { WORKS } from '../harness/works.js';

const BUDGET = 40;

export async function tenants(lab, { tenants: count = 1000, rounds = 5, seconds = 4 }) {
  lab.needDisk(count * 0.01);
  const slugs = slugsFrom(1, count);
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab);
    await seedBlog(lab, installed.template, { posts: 100 });
    await installed.addTenants(slugs);
    return installed;
  });
  const server = await rowhouse.serve();
  const { query } = WORKS.feed;
  for (const tenant of slugs) await server.ask({ tenant, query });

  const groups = [1, 30, count].map((size) => slugs.slice(0, size));
  const entries = groups.map(skewed).map((pick) => ({
    server,
    next: () => ({ tenant: pick(), query }),
  }));
  const shape = { rounds, seconds, connections: 16 };
  printMethod(shape);
  // An error ends the suite.
  const summaries = await inRounds(lab, entries, shape);
  printSummaries(
    'The feed. The nth tenant gets a nth of the requests of the first.',
    groups.map(({ length }, index) => [`${length} of ${count} tenants`, summaries[index]]),
  );
  const [{ open }] = await lab.sql(
    'postgres',
    `SELECT count(*)::int AS open FROM pg_stat_activity WHERE application_name = 'rowhouse'`,
  );
  printTarget(`No error, ${open} connections`, `none, on ${BUDGET}`, open <= BUDGET);
}

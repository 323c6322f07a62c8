import { readFileSync } from 'node:fs';
import { benchPath, generate, rootPath } from '../harness/install.js';
import { startStock } from '../harness/peers.js';
import { writeProject } from '../harness/project.js';
import { figure, printTable, printTarget } from '../harness/report.js';
import { Rowhouse, slugsFrom } from '../harness/rowhouse.js';
import { seedBlog } from '../harness/seed.js';
import { WORKS } from '../harness/works.js';
import { WIDE_MIGRATION, WIDE_SCHEMA } from '../wide/schema.js';

/** Rowhouse's first tenants fill its pool. Stock keeps a connection, and much memory, for each. */
const COUNTS = { rowhouse: [50, 200], stock: [10, 30] };
const WARM_UP_REQUESTS = 3000;
const TARGET_KB = 50;

const SCHEMAS = {
  blog: {
    query: WORKS.feed.query,
    async install(lab) {
      const rowhouse = await Rowhouse.install(lab);
      await seedBlog(lab, rowhouse.template, { posts: 20 });
      return rowhouse;
    },
    startStock: (lab) => startStock(lab, 'blog_'),
  },
  '60 models': {
    query: '{ name }',
    install(lab) {
      const generator = readFileSync(rootPath('dist/loaders/generator/write-module.js'), 'utf8');
      generate('wide', WIDE_SCHEMA, 'database.ts', generator);
      const files = { 'migrations/1_wide/migration.sql': WIDE_MIGRATION };
      const project = writeProject(lab, 'wide', benchPath('wide/services.js'), files);
      return Rowhouse.install(lab, 'wide', project);
    },
    startStock: (lab) => startStock(lab, 'wide_', 'wide/stock.js'),
  },
};

export async function memory(lab) {
  lab.needDisk(6);
  console.log(
    'Heap and external memory after garbage collection, once each tenant has been asked.',
  );
  const rows = [];
  for (const [name, { query, install, startStock }] of Object.entries(SCHEMAS)) {
    const rowhouse = await lab.prepare(() => install(lab));
    const add = (slugs) => lab.prepare(() => rowhouse.addTenants(slugs));
    const own = await growth(await rowhouse.serve(), query, COUNTS.rowhouse, add);
    const stock = await growth(await startStock(lab), query, COUNTS.stock);
    rows.push({ name, own, stock });
  }
  printTable([
    ['KB for each further tenant', 'Rowhouse', 'Stock'],
    ...rows.map(({ name, own, stock }) => [name, figure(own, 1), figure(stock)]),
  ]);
  for (const { name, own } of rows) {
    printTarget(`${name}: ${figure(own, 1)} KB`, `at most ${TARGET_KB}`, own <= TARGET_KB);
  }
}

async function growth(server, query, [first, further], add) {
  async function heldAfter(slugs, requests) {
    await add?.(slugs);
    for (const tenant of slugs) await server.ask({ tenant, query });
    for (let n = 0; n < requests; n++) await server.ask({ tenant: slugs[0], query });
    return (await server.probe('memory')).held;
  }
  const before = await heldAfter(slugsFrom(1, first), WARM_UP_REQUESTS);
  const after = await heldAfter(slugsFrom(1 + first, further), 0);
  await server.stop();
  return (after - before) / further / 1000;
}

import { deepStrictEqual } from 'node:assert';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { barChart } from '../harness/chart.js';
import { copyForPeers, startPeer, startStock, stockToken } from '../harness/peers.js';
import { profile } from '../harness/profile.js';
import { chosen, figure, printMethod, printSummaries, printTarget } from '../harness/report.js';
import { inRounds } from '../harness/rounds.js';
import { Rowhouse } from '../harness/rowhouse.js';
import { seedBlog } from '../harness/seed.js';
import { WORKS, requestsOf } from '../harness/works.js';
import { POSTGRAPHILE_QUERIES } from '../peers/postgraphile-queries.js';

const tenant = 'acme';
const PEERS_DATABASE = `peers_${tenant}`;

/** How many times a peer's throughput Rowhouse is to reach. */
const TARGETS = {
  feed: { stock: 2.5, postgraphile: 1.1 },
  post: { stock: 2, postgraphile: 1.1 },
  users: { stock: 2.5 },
  create: { stock: 1 },
};

/** One with `queries` does only those works, and in its own words. */
const CONTESTANTS = {
  rowhouse: {
    label: 'Rowhouse',
    start: (lab, rowhouse) => rowhouse.serve(),
    signIn: (server, rowhouse) => rowhouse.signIn(server, tenant),
  },
  stock: {
    label: 'Stock',
    start: (lab) => startStock(lab, 'peers_'),
    signIn: () => stockToken(tenant),
  },
  postgraphile: {
    label: 'PostGraphile',
    start: (lab) => startPeer(lab, 'postgraphile', PEERS_DATABASE),
    queries: POSTGRAPHILE_QUERIES,
  },
  limit: {
    label: 'The limit',
    start: (lab) => startPeer(lab, 'limit', PEERS_DATABASE),
    queries: { feed: 'feed', post: 'post', users: 'users' },
  },
};

export async function compare(lab, options) {
  const shape = { rounds: options.rounds ?? 15, seconds: options.seconds ?? 1, connections: 16 };
  // The work that writes is the last, so all the others read the same rows.
  const works = chosen(WORKS, options.works, 'work');
  const contestants = await startAll(lab, chosen(CONTESTANTS, options.contestants, 'contestant'));
  printMethod(shape);

  const groups = [];
  for (const [name, work] of works) {
    const entries = contestants.flatMap((contestant) => {
      const query = contestant.queries ? contestant.queries[name] : work.query;
      return query ? { ...contestant, next: requestsOf({ ...work, query }, contestant) } : [];
    });
    if (entries.length === 0) continue;
    await checkAnswers(entries);
    const summaries = await inRounds(lab, entries, shape);
    const results = entries.map((entry, index) => ({ ...entry, ...summaries[index] }));
    printSummaries(
      `${name}. ${work.title}`,
      results.map((result) => [result.label, result]),
    );
    const own = results.find((result) => result.name === 'rowhouse');
    if (own) printRatios(own, results, TARGETS[name]);
    if (own && options.profile) await profile(lab, name, own, shape);
    const bars = results.map((one) => ({ label: one.label, value: one.rate, own: one === own }));
    groups.push({ title: work.title, bars });
  }

  if (!options.chart) return;
  mkdirSync(dirname(options.chart), { recursive: true });
  const title = `Requests a second on ${shape.connections} connections. Each work has its own scale.`;
  writeFileSync(options.chart, barChart(title, groups));
}

async function startAll(lab, contestants) {
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab);
    await seedBlog(lab, installed.template);
    await installed.addTenants([tenant]);
    await copyForPeers(lab, installed.template, PEERS_DATABASE);
    return installed;
  });
  return Promise.all(
    contestants.map(async ([name, contestant]) => {
      const server = await contestant.start(lab, rowhouse);
      const token = await contestant.signIn?.(server, rowhouse);
      return { ...contestant, name, server, tenant, token };
    }),
  );
}

async function checkAnswers(entries) {
  for (let request = 0; request < 5; request++) {
    const answers = await Promise.all(entries.map(({ server, next }) => server.ask(next())));
    for (const answer of answers) deepStrictEqual(dataOf(answer), dataOf(answers[0]));
  }
}

/** An answer without the differences of notation: ids, time zones, link objects, order of tags. */
function dataOf(answer) {
  return JSON.parse(JSON.stringify(answer), (key, value) => {
    if (key === 'id') return String(value);
    if (key === 'createdAt') return new Date(value).toISOString();
    if (key === 'tags') return value.map((item) => (item.tag ?? item).name).sort();
    return value;
  });
}

function printRatios(own, results, targets) {
  for (const { name, rate } of results.filter((result) => result !== own)) {
    const ratio = own.rate / rate;
    const finding = `${figure(ratio, 2)} × ${name}`;
    if (name in targets) printTarget(finding, `${targets[name]} ×`, ratio >= targets[name]);
    else console.log(`  ${finding}.`);
  }
}

// Rowhouse beside its peers, on the same rows.
import { deepStrictEqual } from 'node:assert';
import { copyForPeers } from './peers.js';
import { profile } from './profile.js';
import { chosen, printMethod, printRatio, printSummaries } from './report.js';
import { inRounds, pairedRatio } from './rounds.js';
import { Rowhouse } from './rowhouse.js';
import { seedBlog } from './seed.js';
import { requestsOf } from './works.js';

export const TENANT = 'acme';
export const PEERS_PREFIX = 'peers_';

/**
 * Prints how each contestant does at each work, and gives the same for a chart. A contestant with
 * `queries` does only those works, and in its own words. `cwd` is Rowhouse's project.
 */
export async function contest(lab, options, { works, contestants, cwd }) {
  const shape = { rounds: options.rounds ?? 21, seconds: options.seconds ?? 1, connections: 16 };
  const started = await startAll(lab, chosen(contestants, options.contestants, 'contestant'), cwd);
  printMethod(shape);

  const groups = [];
  for (const [name, work] of chosen(works, options.works, 'work')) {
    const entries = started.flatMap((contestant) => {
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
    for (const peer of results.filter((result) => own && result !== own)) {
      printRatio(peer.name, pairedRatio(own, peer), work.targets[peer.name]);
    }
    if (own && options.profile) await profile(lab, name, own, shape);
    const bars = results.map((one) => ({ label: one.label, value: one.rate, own: one === own }));
    groups.push({ title: work.title, bars });
  }
  return groups;
}

async function startAll(lab, contestants, cwd) {
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab, 'blog', cwd);
    await seedBlog(lab, installed.template);
    await installed.addTenants([TENANT]);
    await copyForPeers(lab, installed.template, PEERS_PREFIX + TENANT);
    return installed;
  });
  return Promise.all(
    contestants.map(async ([name, contestant]) => {
      const server = await contestant.start(lab, rowhouse);
      const token = await contestant.signIn?.(server, rowhouse);
      return { ...contestant, name, server, tenant: TENANT, token };
    }),
  );
}

async function checkAnswers(entries) {
  for (let request = 0; request < 5; request++) {
    const answers = await Promise.all(entries.map(({ server, next }) => server.ask(next())));
    for (const answer of answers) deepStrictEqual(dataOf(answer), dataOf(answers[0]));
  }
}

/** An answer without the differences of notation: ids, types' names, time zones, links, order of tags. */
function dataOf(answer) {
  return JSON.parse(JSON.stringify(answer), (key, value) => {
    if (key === 'id') return String(value);
    if (key === '__typename') return typeof value;
    if (key === 'createdAt') return new Date(value).toISOString();
    if (key === 'tags') return value.map((item) => (item.tag ?? item).name).sort();
    return value;
  });
}

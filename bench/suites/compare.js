import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { barChart } from '../harness/chart.js';
import { PEERS_PREFIX, TENANT, contest } from '../harness/contest.js';
import { startPeer, startStock, stockToken } from '../harness/peers.js';
import { WORKS } from '../harness/works.js';
import { POSTGRAPHILE_QUERIES } from '../peers/postgraphile-queries.js';

const CONTESTANTS = {
  rowhouse: {
    label: 'Rowhouse',
    start: (lab, rowhouse) => rowhouse.serve(),
    signIn: (server, rowhouse) => rowhouse.signIn(server, TENANT),
  },
  stock: {
    label: 'Stock',
    start: (lab) => startStock(lab, PEERS_PREFIX),
    signIn: () => stockToken(TENANT),
  },
  postgraphile: {
    label: 'PostGraphile',
    start: (lab) => startPeer(lab, 'postgraphile', PEERS_PREFIX + TENANT),
    queries: POSTGRAPHILE_QUERIES,
  },
  limit: {
    label: 'The limit',
    start: (lab) => startPeer(lab, 'limit', PEERS_PREFIX + TENANT),
    queries: { feed: 'feed', post: 'post', users: 'users' },
  },
};

export async function compare(lab, options) {
  const groups = await contest(lab, options, { works: WORKS, contestants: CONTESTANTS });
  if (!options.chart) return;
  mkdirSync(dirname(options.chart), { recursive: true });
  writeFileSync(options.chart, barChart('Requests a second. Each work has its own scale.', groups));
}

import { mkdirSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { benchPath } from './install.js';
import { figure, printTable } from './report.js';
import { measure } from './rounds.js';

const MIN_SECONDS = 5;

/** A round of its own, since the profiler slows the server down. */
export async function profile(lab, name, entry, { connections, seconds }) {
  mkdirSync(benchPath('profiles'), { recursive: true });
  const file = benchPath('profiles', `${name}.cpuprofile`);
  await entry.server.probe('startProfile');
  const run = await measure(lab, entry, { connections, seconds: Math.max(seconds, MIN_SECONDS) });
  await entry.server.probe('stopProfile', file);

  const party = (label, time) =>
    `${label} ${figure(time)} µs (${figure((time * run.rate) / 1e4)}%)`;
  console.log(`\n  ${relative('', file)}, at ${figure(run.rate)} requests/s`);
  console.log(
    `  CPU time for each request (and of one core): ${party('server', run.serverCpu)}, ` +
      `${party('PostgreSQL', run.postgresCpu)}, ${party('load', run.loadCpu)}`,
  );
  const { nodes } = JSON.parse(readFileSync(file, 'utf8'));
  printSelfTime('Package', 15, nodes, packageOf);
  printSelfTime('Function', 30, nodes, functionOf);
}

function printSelfTime(heading, count, nodes, nameOf) {
  const samples = new Map();
  for (const { callFrame, hitCount } of nodes) {
    samples.set(nameOf(callFrame), (samples.get(nameOf(callFrame)) ?? 0) + hitCount);
  }
  const total = nodes.reduce((sum, { hitCount }) => sum + hitCount, 0);
  const top = [...samples].sort(([, a], [, b]) => b - a).slice(0, count);
  console.log();
  printTable([
    [heading, 'self time'],
    ...top.map(([name, hits]) => [name, `${figure((100 * hits) / total, 1)}%`]),
  ]);
}

function functionOf({ functionName, url, lineNumber }) {
  const place = url && ` ${shortPath(url)}:${lineNumber + 1}`;
  return `${functionName || '(anonymous)'}${place}`.slice(0, 110);
}

function packageOf({ functionName, url }) {
  if (!url) return functionName.startsWith('(') ? functionName : '(native or compiled at run time)';
  return /^(node:|(@[^/]+\/|dist\/)?[^/]+)/.exec(shortPath(url))[0];
}

function shortPath(url) {
  return url.includes('/node_modules/')
    ? url.split('/node_modules/').at(-1)
    : url.replace(/^.*\/(?=dist\/)/, '');
}

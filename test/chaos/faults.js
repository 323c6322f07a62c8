import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { ENUM_REPLACEMENT, REWRITES } from './migrations.js';
import { killMove } from './moves.js';
import { until } from './patience.js';

const BACKENDS = `FROM pg_stat_activity WHERE application_name = 'rowhouse'`;

/** Each resolves once it has struck, and nothing stands in the way of recovery. */
export const FAULTS = {
  'backends terminated': (stage) =>
    stage.sql('postgres', `SELECT pg_terminate_backend(pid) ${BACKENDS}`),

  // PostgreSQL ends all other backends too, and goes through crash recovery.
  async 'backend killed'(stage) {
    const pid = await until('a backend to kill', () => killBackend(stage));
    const gone = () => stage.sql('postgres', `SELECT ${BACKENDS} AND pid = ${pid}`);
    await until('recovery', async () => (await gone().catch(() => undefined))?.length === 0);
  },

  'PostgreSQL crashed': ({ pair }) => pair.crashPrimary(),
  'COMMIT lost': (stage) => spoilCommits(stage, 'lose'),
  'answer to COMMIT lost': (stage) => spoilCommits(stage, 'cut'),

  async 'PostgreSQL crashed during COMMIT'(stage) {
    await spoilCommits(stage, 'mute');
    await stage.pair.crashPrimary();
  },

  'connections cut': ({ proxy }) => proxy.cutAll(),

  async 'server killed'(stage) {
    await stage.killServer();
    await stage.startServer();
  },

  'tables rewritten': (stage) => stage.migrate(REWRITES),
  'enum replaced': (stage) => stage.migrate(ENUM_REPLACEMENT),

  'move killed': killMove,

  async 'standby lost'(stage, load) {
    await withoutStandby(stage, load, () => undefined);
    await stage.pair.startStandby();
  },

  async 'standby lost, then failover'(stage, load) {
    await withoutStandby(stage, load, () => stage.proxy.cutAll());
    await failOver(stage);
  },

  async 'failover during COMMIT'(stage) {
    await spoilCommits(stage, 'mute');
    await failOver(stage);
  },
};

/** The kinds that take seconds come only in every so many rounds. */
const RARITY = {
  'backend killed': 2,
  'PostgreSQL crashed': 2,
  'PostgreSQL crashed during COMMIT': 2,
  'server killed': 2,
  'tables rewritten': 4,
  'enum replaced': 4,
  'move killed': 4,
  'standby lost': 8,
  'standby lost, then failover': 8,
  'failover during COMMIT': 8,
};

/** Rounds in a seeded order. The first has every kind, and the move last, since it takes longest. */
export function scheduleOf({ faults, seed }) {
  const kinds = Object.keys(FAULTS).filter((kind) => kind !== 'move killed');
  const deck = fc.shuffledSubarray(kinds, { minLength: kinds.length });
  return fc
    .sample(deck, { seed, numRuns: faults })
    .map((round) => [...round, 'move killed'])
    .flatMap((round, index) => round.filter((kind) => index % (RARITY[kind] ?? 1) === 0))
    .slice(0, faults);
}

async function killBackend(stage) {
  const [backend] = await stage.sql('postgres', `SELECT pid ${BACKENDS} ORDER BY backend_start`);
  try {
    return backend && process.kill(backend.pid, 'SIGKILL') && backend.pid;
  } catch (error) {
    // It has just ended by itself.
    if (error.code !== 'ESRCH') throw error;
  }
}

async function spoilCommits({ proxy }, fate) {
  let left = 3;
  proxy.onCommit = () => (left-- > 0 ? fate : undefined);
  await until('commits', () => left <= 0);
}

/** Stops the standby until the server has answered for a commit that was waiting for it. */
async function withoutStandby(stage, load, meanwhile) {
  await stage.pair.stopStandby();
  const mark = load.started;
  const waiting = `SELECT ${BACKENDS} AND wait_event = 'SyncRep' AND datname <> 'postgres'`;
  await until('a commit to wait', async () => (await stage.sql('postgres', waiting))[0]);
  // More commits pile up, and the answers to those before have arrived.
  await sleep(500);
  const answered = load.commitsAnswered;
  meanwhile();
  await until('an answer to a commit', () => load.commitsAnswered > answered);
  // Clients with keys try again, and find writes that only the primary has.
  await sleep(1000);
  if (load.lastAcknowledged > mark) {
    load.record.violation('A write was acknowledged without the standby', load.lastAcknowledged);
  }
}

async function failOver({ pair }) {
  await pair.failOver();
  // The server may ask the new primary about the old one's commits.
  await sleep(300);
  await pair.renewStandby();
}

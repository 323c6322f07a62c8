import { until } from './stage.js';

const BACKENDS = `FROM pg_stat_activity WHERE application_name = 'rowhouse'`;

/** Each resolves once it has struck, and nothing stands in the way of recovery. */
export const FAULTS = {
  'backends terminated': (stage) =>
    stage.sql('postgres', `SELECT pg_terminate_backend(pid) ${BACKENDS}`),

  // PostgreSQL ends all other backends too, and goes through crash recovery.
  async 'backend killed'(stage) {
    const [{ pid }] = await stage.sql('postgres', `SELECT pid ${BACKENDS} ORDER BY backend_start`);
    process.kill(pid, 'SIGKILL');
    const gone = () => stage.sql('postgres', `SELECT ${BACKENDS} AND pid = ${pid}`);
    await until('recovery', async () => (await gone().catch(() => undefined))?.length === 0);
  },

  'PostgreSQL crashed': (stage) => stage.restartPostgres(),
  'COMMIT lost': (stage) => spoilCommits(stage, 'lose'),
  'answer to COMMIT lost': (stage) => spoilCommits(stage, 'cut'),

  async 'PostgreSQL crashed during COMMIT'(stage) {
    await spoilCommits(stage, 'mute');
    await stage.restartPostgres();
  },

  'connections cut': ({ proxy }) => proxy.cutAll(),

  async 'server killed'(stage) {
    await stage.killServer();
    await stage.startServer();
  },
};

async function spoilCommits({ proxy }, fate) {
  let left = 3;
  proxy.onCommit = () => (left-- > 0 ? fate : undefined);
  await until('commits', () => left <= 0);
}

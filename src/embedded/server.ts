import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { ensureDataDir, keptSecret } from '../settings/data-dir.js';
import { ROLE, initialise, isAlive, postmasterOf, programsOf } from './cluster.js';
import { start, stop, whenReady } from './cluster.js';
import { clusterOf, majorOf, prepareHome } from './home.js';
import { exclusively } from './lock.js';

export interface EmbeddedServer {
  url: string;
  /** Where the databases are. */
  folder: string;
  /** Which PostgreSQL runs, in words: its major version and the folder of its programs. */
  build: string;
  /** Stops the server if no other process is using it. */
  leave(): Promise<void>;
}

const SETTINGS = {
  max_connections: '200',
  // The log of a failed statement would quote its row, password hash included.
  log_error_verbosity: 'terse',
  log_checkpoints: 'off',
};

/**
 * Joins the PostgreSQL server of a data folder, and starts it if need be. Any number of processes
 * can share it: each leaves a file with its id, and the last one out stops the server.
 */
export async function joinEmbeddedServer(
  dataDir: string,
  settings: Record<string, string> = {},
  postgresBin: string | undefined = process.env.ROWHOUSE_POSTGRES_BIN,
): Promise<EmbeddedServer> {
  ensureDataDir(dataDir);
  const password = keptSecret(dataDir, 'postgres-password');
  const users = join(dataDir, 'postgres-users');
  const lock = join(dataDir, 'postgres.lock');
  const ticket = join(users, `${process.pid}-${randomBytes(4).toString('hex')}`);

  const { port } = await exclusively(lock, async () => {
    fs.mkdirSync(users, { recursive: true, mode: 0o700 });
    fs.writeFileSync(ticket, '');
    const found = postmasterOf(clusterOf(dataDir));
    const running = found && (await whenReady(clusterOf(dataDir), found.pid));
    if (running) return running;
    const home = await prepareHome(dataDir, { ...process.env, ROWHOUSE_POSTGRES_BIN: postgresBin });
    await initialise(home, password);
    return start(home, join(dataDir, 'postgres.log'), { ...SETTINGS, ...settings });
  });

  const folder = clusterOf(dataDir);
  return {
    url: `postgresql://${ROLE}:${password}@127.0.0.1:${port}/postgres`,
    folder,
    build: `${majorOf(folder)}, from ${programsOf(folder)}`,
    leave: () =>
      exclusively(lock, async () => {
        for (const name of fs.readdirSync(users)) {
          const file = join(users, name);
          if (file === ticket || !isAlive(parseInt(name, 10))) fs.rmSync(file);
        }
        if (fs.readdirSync(users).length === 0) await stop(folder);
      }),
  };
}

import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Environment } from '../settings/config.js';
import { accountFor, canReach, type Account } from './account.js';
import { choosePrograms, type Programs } from './programs.js';

/** Where PostgreSQL runs from, where it keeps its data, and as whom. */
export interface Home extends Programs {
  cluster: string;
  /** Undefined unless this process is root, as which PostgreSQL refuses to run. */
  account: Account | undefined;
}

const SYSTEM_FOLDER = '/var/lib/rowhouse';
const POINTER = 'postgres-location';

/** The folder of the databases: in the data folder, unless a pointer there names another. */
export function clusterOf(dataDir: string): string {
  const pointer = join(dataDir, POINTER);
  if (!fs.existsSync(pointer)) return join(dataDir, 'postgres');
  const cluster = fs.readFileSync(pointer, 'utf8').trim();
  if (!fs.existsSync(dirname(cluster))) {
    throw new Error(
      `The databases were kept in ${cluster}, which is gone. Put it back, or delete ${pointer} to start empty.`,
    );
  }
  return cluster;
}

/** The major version that made a cluster, which alone can open it. Undefined if there is none. */
export function majorOf(cluster: string): number | undefined {
  const file = join(cluster, 'PG_VERSION');
  return fs.existsSync(file) ? parseInt(fs.readFileSync(file, 'utf8'), 10) : undefined;
}

/** Call only while the server is stopped: it may move the data. */
export async function prepareHome(dataDir: string, env: Environment): Promise<Home> {
  const found = clusterOf(dataDir);
  const account = accountFor(found);
  const programs = await choosePrograms({ major: majorOf(found), account }, env);
  if (!account) return { ...programs, cluster: found, account };

  const cluster = canReach(account, dirname(found)) ? found : relocate(dataDir, found);
  if (fs.existsSync(cluster) && fs.statSync(cluster).uid !== account.uid) {
    execFileSync('chown', ['-R', `${account.uid}:${account.gid}`, cluster]);
    fs.chmodSync(cluster, 0o700);
  }
  return { ...programs, cluster, account };
}

function systemFolder(name: string): string {
  const folder = join(SYSTEM_FOLDER, name);
  if (fs.mkdirSync(SYSTEM_FOLDER, { recursive: true })) fs.chmodSync(SYSTEM_FOLDER, 0o711);
  fs.mkdirSync(folder);
  fs.chmodSync(folder, 0o711);
  return folder;
}

/** The user's folders keep their permissions, so the data goes where the account can reach it. */
function relocate(dataDir: string, from: string): string {
  const to = join(systemFolder(`data-${randomBytes(6).toString('hex')}`), 'postgres');
  if (fs.existsSync(from)) {
    fs.cpSync(from, to, { recursive: true });
    execFileSync('sync');
  }
  const pointer = join(dataDir, POINTER);
  fs.writeFileSync(`${pointer}.new`, `${to}\n`, { flush: true });
  fs.renameSync(`${pointer}.new`, pointer);
  fs.rmSync(from, { recursive: true, force: true });
  return to;
}

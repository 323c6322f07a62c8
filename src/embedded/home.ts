import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { findBinaries, type Binaries } from './binaries.js';

export interface Account {
  uid: number;
  gid: number;
}

/** Where PostgreSQL runs from, where it keeps its data, and as whom. */
export interface Home {
  bin: string;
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

/** Call only while the server is stopped: it may move the data. */
export function prepareHome(dataDir: string): Home {
  const binaries = findBinaries();
  const bin = join(binaries.folder, 'bin');
  const cluster = clusterOf(dataDir);
  if (process.getuid?.() !== 0) return { bin, cluster, account: undefined };

  const account = accountFor(cluster);
  const home = {
    account,
    bin: canReach(account, join(bin, 'postgres')) ? bin : join(copyBinaries(binaries), 'bin'),
    cluster: canReach(account, dirname(cluster)) ? cluster : relocate(dataDir, cluster),
  };
  if (fs.existsSync(home.cluster) && fs.statSync(home.cluster).uid !== account.uid) {
    execFileSync('chown', ['-R', `${account.uid}:${account.gid}`, home.cluster]);
    fs.chmodSync(home.cluster, 0o700);
  }
  return home;
}

function accountFor(cluster: string): Account {
  const owner = fs.statSync(cluster, { throwIfNoEntry: false });
  if (owner && owner.uid !== 0) return { uid: owner.uid, gid: owner.gid };
  for (const name of ['postgres', 'nobody']) {
    const [uid, gid] = ['-u', '-g'].map((flag) => Number(spawnSync('id', [flag, name]).stdout));
    if (uid && gid) return { uid, gid };
  }
  throw new Error(
    'PostgreSQL cannot run as root, and there is no account "postgres" or "nobody". ' +
      'Run as an ordinary user, or set DATABASE_URL.',
  );
}

function canReach(account: Account, path: string): boolean {
  return spawnSync('/bin/sh', ['-c', 'test -x "$0"', path], { ...account, cwd: '/' }).status === 0;
}

function systemFolder(name: string): string {
  const folder = join(SYSTEM_FOLDER, name);
  if (fs.mkdirSync(SYSTEM_FOLDER, { recursive: true })) fs.chmodSync(SYSTEM_FOLDER, 0o711);
  fs.mkdirSync(folder);
  fs.chmodSync(folder, 0o711);
  return folder;
}

function copyBinaries({ folder, version }: Binaries): string {
  const copy = join(SYSTEM_FOLDER, `postgresql-${version}`);
  if (fs.existsSync(copy)) return copy;
  const draft = systemFolder(`draft-${randomBytes(6).toString('hex')}`);
  fs.cpSync(folder, draft, { recursive: true, verbatimSymlinks: true });
  execFileSync('chmod', ['-R', 'a+rX', draft]);
  try {
    fs.renameSync(draft, copy);
  } catch (error) {
    // Another project may have made the same copy meanwhile.
    if (!fs.existsSync(copy)) throw error;
    fs.rmSync(draft, { recursive: true });
  }
  return copy;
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

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../errors.js';
import type { Home } from './home.js';
import { run } from './run.js';

export const ROLE = 'rowhouse';
const PATIENCE_MS = 60_000;

export interface Postmaster {
  pid: number;
  port: number;
  status: string;
}

export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
  // A killed process that nobody has reaped, as in many containers, still takes signals.
  return !/\) Z /.test(readIfPresent(`/proc/${pid}/stat`));
}

/** The server that runs on this folder, by its lock file. */
export function postmasterOf(cluster: string): Postmaster | undefined {
  const lines = readIfPresent(join(cluster, 'postmaster.pid')).split('\n');
  const pid = Number(lines[0]);
  if (!(pid > 0) || !isAlive(pid)) return undefined;
  // After a restart of the machine the id may be another program's. A copied folder has the
  // lock file of the original, whose server works in another folder.
  if (process.platform === 'linux') {
    const command = readIfPresent(`/proc/${pid}/cmdline`).split('\0');
    const folder = command[command.indexOf('-D') + 1] ?? '';
    if (!fs.existsSync(folder) || fs.statSync(folder).ino !== fs.statSync(cluster).ino) {
      return undefined;
    }
  }
  return { pid, port: Number(lines[3]), status: lines[7]?.trim() ?? '' };
}

/** The folder of the programs that last ran a cluster. */
export function programsOf(cluster: string): string {
  return dirname(readIfPresent(join(cluster, 'postmaster.opts')).split(' "')[0] ?? '');
}

/** Builds the cluster beside its place and then renames it, so that none is ever half made. */
export async function initialise(home: Home, password: string): Promise<void> {
  const { bin, major, cluster, account } = home;
  if (fs.existsSync(cluster)) return;
  const draft = `${cluster}.new`;
  const passwordFile = `${draft}.password`;
  fs.rmSync(draft, { recursive: true, force: true, maxRetries: 10 });
  fs.mkdirSync(draft, { mode: 0o700 });
  fs.writeFileSync(passwordFile, password, { mode: 0o600 });
  if (account)
    for (const path of [draft, passwordFile]) fs.chownSync(path, account.uid, account.gid);

  // Full-text search needs a locale that knows the letters of other scripts. C is the last resort.
  let failure = '';
  for (const locale of ['C.UTF-8', 'en_US.UTF-8', 'C']) {
    const options = [`--username=${ROLE}`, `--pwfile=${passwordFile}`, '--auth=scram-sha-256'];
    const text = ['--encoding=UTF8', ...localeOptions(major, locale)];
    failure = await run(join(bin, 'initdb'), ['-D', draft, ...options, ...text], {
      ...account,
      cwd: dirname(cluster),
      env: inPlainLocale(),
    }).then(() => '', messageOf);
    if (!failure.includes('locale')) break;
  }
  fs.rmSync(passwordFile);
  if (failure) throw new Error(`The embedded PostgreSQL could not be set up: ${failure}`);
  fs.renameSync(draft, cluster);
}

/**
 * Text sorts by code point and changes case by Unicode's simple rules, on every machine. Before 17
 * there is no provider for that. The collation C sorts alike, and the system's locale knows the cases.
 */
function localeOptions(major: number, locale: string): string[] {
  return major >= 17
    ? [`--locale=${locale}`, '--locale-provider=builtin', '--builtin-locale=C.UTF-8']
    : ['--locale=C', `--lc-ctype=${locale}`];
}

/** initdb's complaints are read in English, and on macOS the server needs a valid locale to start. */
function inPlainLocale(): NodeJS.ProcessEnv {
  return { ...process.env, LC_ALL: 'C' };
}

export async function start(
  home: Home,
  logFile: string,
  settings: Record<string, string>,
): Promise<Postmaster> {
  // The port may be taken meanwhile, and a killed server's backends need a moment to notice.
  for (let attempt = 0; attempt < 10; attempt++) {
    fs.rmSync(join(home.cluster, 'postmaster.pid'), { force: true });
    const pid = await launch(home, logFile, { port: `${await freePort()}`, ...settings });
    const postmaster = await whenReady(home.cluster, pid);
    if (postmaster) return postmaster;
    await sleep(200);
  }
  const lastLines = readIfPresent(logFile).trim().split('\n').slice(-3).join('\n');
  throw new Error(`The embedded PostgreSQL did not start. From ${logFile}:\n${lastLines}`);
}

/** Undefined if the server exits instead. */
export async function whenReady(cluster: string, pid: number): Promise<Postmaster | undefined> {
  for (const began = Date.now(); isAlive(pid); await sleep(20)) {
    const postmaster = postmasterOf(cluster);
    if (postmaster?.status === 'ready') return postmaster;
    if (Date.now() - began > PATIENCE_MS) {
      throw new Error(`The embedded PostgreSQL (process ${pid}) is not ready after a minute.`);
    }
  }
  return undefined;
}

export async function stop(cluster: string): Promise<void> {
  const postmaster = postmasterOf(cluster);
  if (!postmaster) return;
  // PostgreSQL's "fast" shutdown.
  process.kill(postmaster.pid, 'SIGINT');
  const began = Date.now();
  while (isAlive(postmaster.pid) && Date.now() - began < PATIENCE_MS) await sleep(20);
}

async function launch(
  { bin, cluster, account }: Home,
  logFile: string,
  settings: Record<string, string>,
): Promise<number> {
  const all = { listen_addresses: '127.0.0.1', unix_socket_directories: '', ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const log = fs.openSync(logFile, 'w', 0o600);
  // In a process group of its own: Ctrl-C must not stop it before the requests have drained.
  const child = spawn(join(bin, 'postgres'), ['-D', cluster, ...flags], {
    ...account,
    cwd: cluster,
    env: inPlainLocale(),
    detached: true,
    stdio: ['ignore', log, log],
  });
  fs.closeSync(log);
  await once(child, 'spawn');
  child.unref();
  return child.pid ?? 0;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

function readIfPresent(file: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes(codeOf(error) ?? '')) return '';
    throw error;
  }
}

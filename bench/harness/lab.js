import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { joinEmbeddedServer } from '../../dist/embedded/server.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Gives `body` a new PostgreSQL and a folder. Both go when it ends, or at a signal. */
export async function withLab(body) {
  let interrupt;
  const interrupted = new Promise((resolve) => (interrupt = resolve));
  for (const signal of SIGNALS) process.on(signal, interrupt);
  const folder = fs.mkdtempSync(join(tmpdir(), 'rowhouse-bench-'));
  let lab;
  try {
    // Under root, PostgreSQL runs as another account, which must be able to pass through.
    fs.chmodSync(folder, 0o711);
    const postgres = await joinEmbeddedServer(folder);
    lab = new Lab(folder, postgres);
    console.log(`PostgreSQL ${postgres.build}`);
    const failure = interrupted.then((signal) => Promise.reject(new Error(`Ended by ${signal}.`)));
    return await Promise.race([body(lab), failure]);
  } finally {
    await lab?.close();
    fs.rmSync(folder, { recursive: true, force: true });
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

class Lab {
  /** The processes that must end with the lab. */
  children = new Set();
  #postgres;

  constructor(folder, postgres) {
    this.folder = folder;
    this.#postgres = postgres;
  }

  url(database) {
    return new URL(`/${database}`, this.#postgres.url).href;
  }

  /** Runs the statements in turn on one connection, and gives the rows of the last. */
  async sql(database, ...statements) {
    const client = new pg.Client(this.url(database));
    // The statement fails with the same error.
    client.on('error', () => undefined);
    await client.connect();
    try {
      let result;
      for (const statement of statements) result = await client.query(statement);
      return result.rows;
    } finally {
      await client.end();
    }
  }

  /** Sets data up with fsync off. All is on disk, and fsync is on again, before it returns. */
  async prepare(setUp) {
    await this.sql('postgres', 'ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()');
    const result = await setUp();
    const restore = ['CHECKPOINT', 'ALTER SYSTEM RESET fsync', 'SELECT pg_reload_conf()'];
    await this.sql('postgres', ...restore);
    execFileSync('sync');
    const [{ fsync }] = await this.sql('postgres', 'SHOW fsync');
    if (fsync !== 'on') throw new Error('PostgreSQL did not turn fsync on again.');
    return result;
  }

  needDisk(gigabytes) {
    const { bavail, bsize } = fs.statfsSync(this.#postgres.folder);
    const free = (bavail * bsize) / 1e9;
    if (free >= gigabytes) return;
    throw new Error(
      `This suite needs ${gigabytes.toFixed(1)} GB, and ${free.toFixed(1)} GB are free in ` +
        `${dirname(this.#postgres.folder)}. Free some, or set TMPDIR.`,
    );
  }

  /** The CPU time of all of PostgreSQL's processes so far, in microseconds. NaN except on Linux. */
  postgresCpu() {
    if (process.platform !== 'linux') return NaN;
    let ticks = 0;
    for (const [, fields] of this.#processes()) {
      // User and system time, its own and that of its children that have ended.
      ticks += fields[11] + fields[12] + fields[13] + fields[14];
    }
    return ticks * 10_000;
  }

  /** The bytes that PostgreSQL's processes hold for themselves, less shared memory. NaN except on Linux. */
  postgresMemory() {
    if (process.platform !== 'linux') return NaN;
    const kilobytes = this.#processes().map(([pid]) =>
      /RssAnon:\s*(\d+)/.exec(procFile(pid, 'status')),
    );
    return 1024 * kilobytes.reduce((sum, match) => sum + Number(match?.[1] ?? 0), 0);
  }

  /** Each of PostgreSQL's, with the numbers after the command's name in /proc/PID/stat. */
  #processes() {
    const postmaster = parseInt(fs.readFileSync(join(this.#postgres.folder, 'postmaster.pid')));
    const pids = fs.readdirSync('/proc').map(Number).filter(Boolean);
    return pids
      .map((pid) => [pid, procFile(pid, 'stat').split(') ').at(-1).split(' ').map(Number)])
      .filter(([pid, fields]) => pid === postmaster || fields[1] === postmaster);
  }

  async close() {
    for (const child of this.children) child.kill('SIGKILL');
    // The data is about to be deleted, so the last checkpoint need not reach the disk.
    await Promise.allSettled([
      this.sql('postgres', 'ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()'),
    ]);
    await this.#postgres.leave();
    // The embedded server moves its data elsewhere if its account cannot reach the folder.
    fs.rmSync(dirname(this.#postgres.folder), { recursive: true, force: true });
  }
}

/** Empty for a process that has ended. */
function procFile(pid, name) {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes(error.code)) return '';
    throw error;
  }
}

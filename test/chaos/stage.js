import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { freePort, isAlive, postmasterOf } from '../../dist/database/embedded/cluster.js';
import { joinEmbeddedServer } from '../../dist/database/embedded/server.js';
import { packagePath } from '../../dist/paths.js';
import { startProxy } from './proxy.js';

const PATIENCE_MS = 60_000;

/** Waits until `check` gives something true. */
export async function until(what, check) {
  for (const began = Date.now(); !(await check()); await sleep(20)) {
    if (Date.now() - began > PATIENCE_MS) throw new Error(`Waited a minute for ${what}.`);
  }
}

/** `rowhouse serve` in production mode, a proxy, and behind it a PostgreSQL with fsync on. */
export class Stage {
  adminToken = randomBytes(32).toString('hex');
  /** Each time that the server ended by itself, with its last words. */
  deaths = [];
  #secret = randomBytes(32).toString('hex');
  #folder = mkdtempSync(join(tmpdir(), 'rowhouse-chaos-'));
  #postgres;
  #server;

  async open() {
    // Under root, PostgreSQL's account must be able to pass through.
    chmodSync(this.#folder, 0o711);
    this.#postgres = await joinEmbeddedServer(this.#folder);
    this.proxy = await startProxy(this.#postgres.url);
    this.port = await freePort();
    await this.startServer();
  }

  async startServer() {
    const server = spawn(process.execPath, [packagePath('dist/cli/main.js'), 'serve'], {
      cwd: this.#folder,
      stdio: ['ignore', 'ignore', 'pipe'],
      env: {
        NODE_ENV: 'production',
        PORT: this.port,
        DATABASE_URL: this.proxy.url,
        ROWHOUSE_SECRET: this.#secret,
        ROWHOUSE_ADMIN_TOKEN: this.adminToken,
        ROWHOUSE_RATE_LIMIT: '0',
      },
    });
    let said = '';
    server.stderr.on('data', (text) => (said += text));
    const ended = once(server, 'close').then(() => server.killed || this.deaths.push(said));
    this.#server = { kill: () => (server.kill('SIGKILL'), ended) };
    const ready = () => fetch(`http://127.0.0.1:${this.port}/readyz`).catch(() => undefined);
    await until('the server', async () => (await ready())?.ok);
  }

  killServer() {
    return this.#server?.kill();
  }

  /** PostgreSQL's "immediate" shutdown, which writes nothing out, and a start with recovery. */
  async restartPostgres() {
    const { pid } = postmasterOf(this.#postgres.folder);
    process.kill(pid, 'SIGQUIT');
    await until('PostgreSQL to end', () => !isAlive(pid));
    await this.#postgres.leave();
    this.#postgres = await joinEmbeddedServer(this.#folder);
    this.proxy.port = Number(new URL(this.#postgres.url).port);
  }

  /** Goes around the proxy. */
  async sql(database, text) {
    const client = new pg.Client(new URL(`/${database}`, this.#postgres.url).href);
    // The statement fails with the same error.
    client.on('error', () => undefined);
    await client.connect();
    try {
      return (await client.query(text)).rows;
    } finally {
      await client.end();
    }
  }

  async post(path, headers, query, variables) {
    const response = await fetch(`http://127.0.0.1:${this.port}${path}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ query, variables }),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    return response.json();
  }

  async close() {
    await this.killServer();
    await this.proxy?.close();
    await this.#postgres?.leave();
    // The embedded server moves its data elsewhere if its account cannot reach the folder.
    const folders = [this.#folder, this.#postgres && dirname(this.#postgres.folder)];
    for (const folder of folders) if (folder) rmSync(folder, { recursive: true, force: true });
  }
}

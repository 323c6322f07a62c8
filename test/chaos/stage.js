import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseLocation } from '../../dist/database/space.js';
import { startProxy } from '../support/proxy.js';
import { Pair } from './pair.js';
import { PATIENCE_MS, until } from './patience.js';
import { CLI, Project } from './project.js';

/** What a busy machine can do to a command. The remedy is to run it again. */
const PASSING = /lock timeout|deadlock detected|database is not available/;
const SURPRISE = /"(Unexpected error|Unhandled rejection)"}$/;

/** `rowhouse serve` in production mode, a proxy, and behind it PostgreSQL with a standby. */
export class Stage {
  adminToken = randomBytes(32).toString('hex');
  /** Each time that the server ended by itself, with its last words. */
  deaths = [];
  /** The messages of the errors that the server logged as unexpected. */
  surprises = new Set();
  migrating = false;
  /** The tenant whose move was killed, until that has run again. */
  unfinishedMove;
  #secret = randomBytes(32).toString('hex');
  #folder = mkdtempSync(join(tmpdir(), 'rowhouse-chaos-'));
  #project = new Project(join(this.#folder, 'project'));
  pair = new Pair(this.#folder);
  #server;
  #command;
  /** Undefined while there is no server. */
  #origin;
  #fault;
  #calm = false;

  async open() {
    await Promise.all([this.#project.build(), this.pair.open()]);
    this.proxy = await startProxy(this.pair.primary.url);
    this.pair.onMove = (url) => {
      // A port that PostgreSQL has given up may go to another program.
      this.proxy.down = !url;
      if (url) this.proxy.port = Number(new URL(url).port);
    };
    await this.startServer();
  }

  async startServer() {
    const server = spawn(process.execPath, [CLI, 'serve'], {
      cwd: this.#project.folder,
      env: { ...this.#settings(), HOST: '127.0.0.1', PORT: '0' },
    });
    let origin;
    let said = '';
    server.stderr.on('data', (text) => (said += text));
    createInterface(server.stdout).on('line', (line) => {
      if (line.endsWith('"Listening"}')) origin = JSON.parse(line).url;
      if (SURPRISE.test(line)) this.surprises.add(JSON.parse(line).err?.message);
    });
    const ended = once(server, 'close').then(() => server.killed || this.deaths.push(said));
    this.#server = { kill: () => (server.kill('SIGKILL'), ended) };
    await until('the server', async () => {
      this.#assertAlive();
      return origin && (await fetch(`${origin}/readyz`).catch(() => undefined))?.ok;
    });
    this.#origin = origin;
  }

  killServer() {
    this.#origin = undefined;
    return this.#server?.kill();
  }

  suffer(fault) {
    if (this.#calm) throw new Error('The run has ended.');
    return (this.#fault = fault());
  }

  /** Allows no further fault, and gives the present one a while to end. */
  async calm() {
    this.#calm = true;
    await Promise.race([Promise.allSettled([this.#fault]), sleep(30_000)]);
  }

  /** Applies further migrations of the depot, as a deploy does while the old version serves. */
  async migrate(migrations) {
    for (const sql of migrations) this.#project.addMigration(sql);
    this.migrating = true;
    await this.insist(['migrate']);
    this.migrating = false;
  }

  /** Runs `rowhouse`. The promise has the process as `child`. */
  command(args) {
    const running = this.#project.node([CLI, ...args], this.#settings());
    this.#command = running.child;
    return running;
  }

  insist(args) {
    return until(`rowhouse ${args.join(' ')}`, () =>
      this.command(args).catch((error) => {
        if (!PASSING.test(error.stderr)) throw error;
      }),
    );
  }

  /** Goes around the proxy. */
  async sql(location, text) {
    const { database, space } = parseLocation(location);
    return this.pair.primary.sql(database, text, space?.schema);
  }

  /** Gives `{ data, code, replayed }`. If no reply arrives, `code` is "no reply". */
  async post({ path, headers, query, variables }) {
    this.#assertAlive();
    const origin = await until('a server', () => this.#origin);
    let response, text;
    try {
      response = await fetch(origin + path, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify({ query, variables }),
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      text = await response.text();
    } catch (error) {
      const hung = error.name === 'TimeoutError' || error.cause?.name === 'HeadersTimeoutError';
      if (hung) throw new Error('The server left a request unanswered.', { cause: error });
      return { code: 'no reply' };
    }
    const { data, errors } = JSON.parse(text);
    const replayed = response.headers.get('idempotent-replayed') === 'true';
    return { data, code: errors && (errors[0].extensions?.code ?? 'no code'), replayed };
  }

  async close() {
    this.#command?.kill('SIGKILL');
    await this.killServer();
    await this.proxy?.close();
    await this.pair.close();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #assertAlive() {
    if (this.deaths.length > 0) throw new Error(`The server died: ${this.deaths[0]}`);
  }

  #settings() {
    return {
      NODE_ENV: 'production',
      DATABASE_URL: this.proxy.url,
      // The same PostgreSQL by another name, for moves.
      ROWHOUSE_SERVER_OTHER: this.proxy.url,
      ROWHOUSE_SECRET: this.#secret,
      ROWHOUSE_ADMIN_TOKEN: this.adminToken,
      ROWHOUSE_RATE_LIMIT: '0',
    };
  }
}

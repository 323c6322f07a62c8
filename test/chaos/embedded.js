// All that the chaos run knows of how Rowhouse starts PostgreSQL.
import { execFile } from 'node:child_process';
import { chmodSync, copyFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { isAlive, postmasterOf } from '../../dist/embedded/cluster.js';
import { joinEmbeddedServer } from '../../dist/embedded/server.js';
import { until } from './patience.js';

const run = promisify(execFile);

/** One PostgreSQL server, with a data folder of its own. Each start gives it another port. */
export class Postgres {
  #dataDir;
  #settings;
  #joined;
  #starting;

  constructor(parent, settings) {
    this.#dataDir = mkdtempSync(join(parent, 'data-'));
    this.#settings = settings;
    // Under root, PostgreSQL's account must be able to pass through.
    for (const folder of [parent, this.#dataDir]) chmodSync(folder, 0o711);
  }

  get url() {
    return this.#joined.url;
  }

  async start() {
    this.#starting = until('PostgreSQL to start', () =>
      joinEmbeddedServer(this.#dataDir, this.#settings).catch((error) => {
        // On a busy machine recovery takes longer than the embedded server waits. It goes on.
        if (!/is not ready after/.test(error.message)) throw error;
      }),
    );
    this.#joined = await this.#starting;
  }

  /** The "fast" shutdown, with a checkpoint. */
  stop() {
    return this.#end('SIGINT');
  }

  /** The "immediate" shutdown, which writes nothing out. */
  crash() {
    return this.#end('SIGQUIT');
  }

  /** Of a stopped server, since pg_basebackup may not be installed. */
  async copyAsStandby() {
    const copy = new Postgres(dirname(this.#dataDir), this.#settings);
    const password = (server) => join(server.#dataDir, 'postgres-password');
    const cluster = join(copy.#dataDir, 'postgres');
    copyFileSync(password(this), password(copy));
    await run('cp', ['-Rp', this.#joined.folder, cluster]);
    writeFileSync(join(cluster, 'standby.signal'), '');
    return copy;
  }

  async sql(database, text, schema) {
    const client = new pg.Client(new URL(`/${database}`, this.url).href);
    // The statement fails with the same error.
    client.on('error', () => undefined);
    await client.connect();
    try {
      if (schema) await client.query(`SET search_path = ${schema}`);
      return (await client.query(text)).rows;
    } finally {
      await client.end();
    }
  }

  async remove() {
    await Promise.allSettled([this.#starting]);
    if (!this.#joined) return;
    await this.crash();
    // The embedded server moves its data elsewhere if its account cannot reach the folder.
    await run('rm', ['-rf', this.#dataDir, dirname(this.#joined.folder)]);
  }

  async #end(signal) {
    const postmaster = postmasterOf(this.#joined.folder);
    if (!postmaster) return;
    process.kill(postmaster.pid, signal);
    await until('PostgreSQL to end', () => !isAlive(postmaster.pid));
    await this.#joined.leave();
  }
}

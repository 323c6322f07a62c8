import { Postgres } from './embedded.js';
import { until } from './patience.js';

const SETTINGS = {
  // On the standby too, so that it never acknowledges a commit alone after its promotion.
  synchronous_standby_names: '*',
  wal_retrieve_retry_interval: '50ms',
  // A synchronous standby is never far behind, and a small log is quick to copy and to replay.
  wal_keep_size: '128MB',
  max_wal_size: '256MB',
};

/** A primary with fsync on, and its synchronous standby. */
export class Pair {
  /** Called with the primary's URL whenever that changes, and with none while it is away. */
  onMove = () => undefined;
  #standby;

  constructor(folder) {
    this.primary = new Postgres(folder, SETTINGS);
  }

  async open() {
    await this.primary.start();
    await this.renewStandby();
  }

  async crashPrimary() {
    await this.primary.crash();
    this.onMove();
    await this.#startPrimary();
    await this.#follow();
  }

  stopStandby() {
    return this.#standby.stop();
  }

  async startStandby() {
    await this.#standby.start();
    await this.#follow();
  }

  /** The primary is lost for good, with all that it had not sent. Commits then await a standby. */
  async failOver() {
    const lost = this.primary;
    await lost.crash();
    this.onMove();
    await this.#standby.start();
    await this.#standby.sql('postgres', 'SELECT pg_promote(wait => false)');
    const promoted = 'SELECT WHERE NOT pg_is_in_recovery()';
    await until('the promotion', async () => (await this.#standby.sql('postgres', promoted))[0]);
    [this.primary, this.#standby] = [this.#standby, lost];
    this.onMove(this.primary.url);
  }

  async renewStandby() {
    await this.#standby?.remove();
    await this.primary.stop();
    this.onMove();
    this.#standby = await this.primary.copyAsStandby();
    await this.#startPrimary();
    await this.startStandby();
  }

  async close() {
    await Promise.all([this.primary.remove(), this.#standby?.remove()]);
  }

  async #startPrimary() {
    await this.primary.start();
    this.onMove(this.primary.url);
  }

  async #follow() {
    await this.#standby.sql(
      'postgres',
      `ALTER SYSTEM SET primary_conninfo = '${this.primary.url}'`,
    );
    await this.#standby.sql('postgres', 'SELECT pg_reload_conf()');
    const streaming = `SELECT FROM pg_stat_replication WHERE sync_state = 'sync'`;
    await until('the standby', async () => (await this.primary.sql('postgres', streaming))[0]);
  }
}

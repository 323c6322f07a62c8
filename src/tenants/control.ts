import pLimit, { type LimitFunction } from 'p-limit';
import type pg from 'pg';
import type { Queryable, Result } from '../database/connection.js';
import type { Servers, Target } from '../database/servers.js';
import { RowhouseError, codeOf } from '../errors.js';
import { readMigrations, type Track } from '../migrations/files.js';
import { countMissing } from '../migrations/ledger.js';
import { migrate } from '../migrations/migrate.js';
import { packagePath } from '../paths.js';
import { untilSuccess } from '../time.js';
import { ForeignDatabase, checkOwnership, withGrant } from './control-access.js';

/** The control database. It is migrated on first use. */
export class Control implements Queryable {
  readonly #target: Target;
  readonly #lockers: LimitFunction;
  readonly #ready = untilSuccess(() => this.#migrate());

  constructor(servers: Servers) {
    this.#target = servers.control;
    // Whoever holds a lock needs a second connection, so locks get half of the share.
    this.#lockers = pLimit(servers.controlShare / 2);
  }

  async query<Row extends pg.QueryResultRow>(
    text: string,
    values?: unknown[],
  ): Promise<Result<Row>> {
    await this.#ready();
    const { pool, database } = this.#target;
    try {
      return await pool.query(database, text, values);
    } catch (error) {
      // The job queue makes its schema on its first use.
      throw await withGrant(pool.on(database), error);
    }
  }

  /**
   * Runs `action` while no other process works on the slug. The lock is a transaction's, so it
   * passes through a pooler and ends with a killed process. What `action` writes through `lock`
   * commits at the end, and only if the lock was never lost; it must come after all other writes.
   */
  async locked<T>(slug: string, action: (lock: Queryable) => Promise<T>): Promise<T> {
    await this.#ready();
    const { pool, database } = this.#target;
    return this.#lockers(() =>
      pool.borrow(database, async (lock) => {
        await lock.query(`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '30s';
          SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0`);
        await lock
          .query('SELECT pg_advisory_xact_lock(1, hashtext($1))', [slug])
          .catch((error: unknown) => {
            if (codeOf(error) !== '55P03') throw error;
            throw new RowhouseError('CONFLICT', `Another operation on "${slug}" is under way.`);
          });
        const value = await action(lock);
        await lock.query('COMMIT');
        return value;
      }),
    );
  }

  /** Whether some process works on the slug now. */
  async isLocked(slug: string): Promise<boolean> {
    const text = 'SELECT WHERE NOT pg_try_advisory_xact_lock_shared(1, hashtext($1))';
    return (await this.query(text, [slug])).rows.length > 0;
  }

  /** Throws if the database is another program's. Any other fault is left to the first use. */
  async refuseForeign(): Promise<void> {
    const { pool, database } = this.#target;
    await checkOwnership(pool.on(database), database, controlTrack()).catch((error: unknown) => {
      if (error instanceof ForeignDatabase) throw error;
    });
  }

  async #migrate(): Promise<void> {
    const { pool, database } = this.#target;
    const track = controlTrack();
    try {
      if ((await countMissing(pool.on(database), [track])) === 0) return;
      await checkOwnership(pool.on(database), database, track);
      await pool.session(database, (connection) => migrate(connection, [track]));
    } catch (error) {
      throw await withGrant(pool.on(database), error);
    }
  }
}

function controlTrack(): Track {
  return { schema: 'public', migrations: readMigrations(packagePath('prisma/control/migrations')) };
}

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { Connection, Result } from '../database/connection.js';
import { localRole } from '../database/space.js';
import type { Migration, Track } from './files.js';
import { createLedger, isApplied, ledgerTable } from './ledger.js';
import { readLogs, writeLogs, type Progress } from './progress.js';
import { beginLocked } from './session.js';

/** The last attempt before this one. Without `progress` it was Prisma's, or an earlier release's. */
export interface Earlier {
  open: boolean;
  progress: Progress | undefined;
}

interface Entry {
  id: string;
  name: string;
  checksum: string;
  logs: string | null;
  applied: boolean;
  open: boolean;
}

/** Another process has taken the attempt for dead, and gone on in its place. */
export class Superseded extends Error {}

const OPEN = 'finished_at IS NULL AND rolled_back_at IS NULL';
const SILENCE = `interval '5 seconds'`;

/**
 * One try at a migration, and its entry in the ledger. No lock can be held from one transaction to
 * the next, so the open entry stands as the claim, for as long as its statements are seen running.
 */
export class Attempt {
  readonly #id = randomUUID();
  readonly #ledger: string;

  constructor(
    readonly connection: Connection,
    private readonly track: Track,
    private readonly migration: Migration,
  ) {
    this.#ledger = ledgerTable(track);
  }

  /** Sends SQL under the attempt's id, by which other processes see that it lives. */
  query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Result<Row>> {
    return this.connection.query<Row>(`/* ${this.#id} */ ${text}`, values);
  }

  /**
   * Waits for any attempt that is under way. Unless the migration is applied by then, it leaves a
   * transaction open, with the lock.
   */
  async awaitTurn(): Promise<'applied' | Earlier | undefined> {
    for (;;) {
      await this.#begin();
      const { rows } = await this.query<Entry>(
        `SELECT id, migration_name AS name, checksum, logs, ${OPEN} AS open,
           finished_at IS NOT NULL AND rolled_back_at IS NULL AS applied
         FROM ${this.#ledger} WHERE migration_name = $1 ORDER BY started_at`,
        [this.migration.name],
      );
      const applied = isApplied(rows, this.migration);
      const last = rows.findLast(({ open }) => open) ?? rows.at(-1);
      if (!applied && !(last && (await this.#isAlive(last)))) {
        return last && { open: last.open, progress: readLogs(last.logs).progress };
      }
      await this.query('COMMIT');
      if (applied) return 'applied';
      await sleep(200);
    }
  }

  /** Writes the entry, in place of any that was left open. */
  async start(): Promise<void> {
    const { name, checksum } = this.migration;
    await this.query(
      `WITH earlier AS (
         UPDATE ${this.#ledger} SET rolled_back_at = now(), logs = coalesce(logs, 'Interrupted')
         WHERE migration_name = $2 AND ${OPEN})
       INSERT INTO ${this.#ledger} (id, migration_name, checksum, started_at)
       VALUES ($1, $2, $3, clock_timestamp())`,
      [this.#id, name, checksum],
    );
  }

  /** `started_at` moves on too, as a sign of life. */
  note(message: string, progress: Progress): Promise<void> {
    const change = 'logs = $2, applied_steps_count = $3, started_at = clock_timestamp()';
    return this.#update(change, [writeLogs(message, progress), progress.done]);
  }

  finish(): Promise<void> {
    return this.#update('finished_at = clock_timestamp(), applied_steps_count = 1, logs = NULL');
  }

  /**
   * If nothing stays it is marked as rolled back, which lets both tools try again without a repair.
   * Otherwise it is left open, which stops Prisma from running the first half again.
   */
  async fail(message: string, progress?: Progress): Promise<void> {
    const { name, checksum } = this.migration;
    const logs = progress ? writeLogs(message, { ...progress, ended: true }) : message;
    await this.#begin();
    await this.query(
      `INSERT INTO ${this.#ledger} AS entry
         (id, migration_name, checksum, logs, started_at, rolled_back_at)
       VALUES ($1, $2, $3, $4, clock_timestamp(), CASE WHEN $5 THEN clock_timestamp() END)
       ON CONFLICT (id) DO UPDATE SET logs = excluded.logs, rolled_back_at = excluded.rolled_back_at
         WHERE entry.rolled_back_at IS NULL`,
      [this.#id, name, checksum, logs, !progress?.done],
    );
    await this.query('COMMIT');
  }

  async #begin(): Promise<void> {
    const { connection, track } = this;
    await this.query(`${beginLocked(connection)}; ${createLedger(track, !connection.space)}`);
  }

  async #update(change: string, values: unknown[] = []): Promise<void> {
    const { rowCount } = await this.query(
      `UPDATE ${this.#ledger} SET ${change} WHERE id = $1 AND ${OPEN}`,
      [this.#id, ...values],
    );
    if (rowCount === 0) throw new Superseded();
  }

  async #isAlive({ id, open, logs }: Entry): Promise<boolean> {
    if (!open || readLogs(logs).progress?.ended) return false;
    // A tenant's role is not shown what other sessions are running.
    if (this.connection.space) await this.query('SET LOCAL ROLE NONE');
    const { rowCount } = await this.query(
      `SELECT FROM ${this.#ledger} WHERE id = $1 AND (started_at > now() - ${SILENCE} OR EXISTS (
         SELECT FROM pg_stat_activity WHERE starts_with(query, '/* ' || id)
           AND (state = 'active' OR state_change > now() - ${SILENCE})))`,
      [id],
    );
    if (this.connection.space) await this.query(localRole(this.connection));
    return rowCount !== 0;
  }
}

import type pg from 'pg';
import { settlesWithin } from '../time.js';
import { COMMIT_MS, EPOCH, commit, type TransactionId } from './commit.js';
import type { Connection, Result, Statement } from './connection.js';
import type { Target } from './servers.js';
import { VALUE_FORMATS } from './value-formats.js';

/** `query` reads one snapshot. `frozen` is a mutation on a tenant that must not be written to. */
export type Mode = 'query' | 'mutation' | 'frozen';

/** The weakest first. */
export const LEVELS = ['READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'] as const;
export type Level = (typeof LEVELS)[number];

export interface Terms {
  mode: Mode;
  level: Level;
  /** 0 is no limit. */
  timeoutMs: number;
  /** By `performance.now()`. */
  deadline: number;
}

const ROLLBACK_GRACE_MS = 250;
const PLAN_AS_USUAL = 'SET LOCAL plan_cache_mode TO DEFAULT';

// A limit on searches would drop rows from a result.
const VALUE_SETTINGS = { ...VALUE_FORMATS, gin_fuzzy_search_limit: '0' };

// For the transaction, never the connection: behind a pooler the connection is not ours to keep.
const SETTINGS = [
  ...Object.entries(VALUE_SETTINGS).map(([name, value]) => settingOf(name, value)),
  `set_config('statement_timeout', $1, true)`,
  `set_config('idle_in_transaction_session_timeout', $2, true)`,
];
const IN_DATABASE = statementsOf(SETTINGS);
const IN_SCHEMA = statementsOf([
  ...SETTINGS,
  `set_config('role', $3, true)`,
  `set_config('search_path', $4, true)`,
  // PostgreSQL would plan each of the loaders' statements five times, for each tenant and connection.
  `set_config('plan_cache_mode', 'force_generic_plan', true)`,
]);

/** One transaction on a leased connection, which it returns when it ends. */
export class Transaction {
  /** Reads may follow BEGIN down the wire at once. A write must wait: without BEGIN it would stay. */
  readonly begun: Promise<unknown>;
  #id: TransactionId | undefined;
  #plansOnce: boolean;

  constructor(
    private readonly target: Target,
    readonly connection: Connection,
    private readonly terms: Terms,
  ) {
    const { mode, level, timeoutMs } = terms;
    const writes = mode === 'mutation';
    // The server's own limits matter when this process dies or is cut off.
    const values = [`${timeoutMs}`, `${timeoutMs && timeoutMs + COMMIT_MS}`];
    const { space } = target;
    this.#plansOnce = space !== undefined;
    if (space) values.push(space.role, `${space.schema}, public`);
    const { set, setAndIdentify } = space ? IN_SCHEMA : IN_DATABASE;
    const begin = `BEGIN ISOLATION LEVEL ${level}${writes ? '' : ' READ ONLY'}`;
    this.begun = Promise.all([
      connection.sendText({ text: begin, values: [] }, true),
      connection.sendText({ text: writes ? setAndIdentify : set, values }, true),
    ]).then(([, [row]]) => {
      const [, xid, epoch] = row?.fields ?? [];
      if (xid && epoch) this.#id = { xid, epoch };
    });
  }

  /** For any SQL but the loaders'. A good plan for it may depend on its values. */
  send<Row extends pg.QueryResultRow>(statement: Statement): Promise<Result<Row>> {
    if (this.#plansOnce) {
      this.#plansOnce = false;
      // If this fails, so does the statement.
      void Promise.allSettled([this.connection.sendText({ text: PLAN_AS_USUAL })]);
    }
    return this.connection.send<Row>(statement);
  }

  /** Resolves to false if PostgreSQL rolled back instead. */
  commit(wrote: boolean): Promise<boolean> {
    const id = wrote ? this.#id : undefined;
    return commit(this.target, this.connection, id, this.terms.deadline);
  }

  /**
   * Ends a transaction that has nothing to keep. Never fails: a connection that does not answer
   * promptly is cancelled and closed.
   */
  async discard(interrupt: boolean): Promise<void> {
    const { connection } = this;
    const isQuery = this.terms.mode === 'query';
    // Behind a pooler the transaction holds a backend for which others may be waiting.
    if (isQuery && connection.canPrepare && !connection.busy && !interrupt) {
      connection.endLazily();
    } else if (!interrupt || !connection.busy) {
      // For a query the two are the same, and monitoring counts each rollback as a failure.
      await settlesWithin(connection.query(isQuery ? 'COMMIT' : 'ROLLBACK'), ROLLBACK_GRACE_MS);
    }
    await this.target.pool.release(connection);
  }
}

function statementsOf(settings: readonly string[]): { set: string; setAndIdentify: string } {
  const set = `SELECT num_nulls(${settings.join()})`;
  return { set, setAndIdentify: `${set}, pg_current_xact_id(), ${EPOCH}` };
}

/** Looking costs less than setting, and most servers have these values already. */
function settingOf(name: string, value: string): string {
  return `CASE WHEN split_part(current_setting('${name}'), ',', 1) <> '${value}'
    THEN set_config('${name}', '${value}', true) END`;
}

import type pg from 'pg';
import { RowhouseError, codeOf } from '../errors.js';
import type { Connection, Result, Statement } from './connection.js';
import { fatalFault, timedOut } from './faults.js';
import type { TextRow, TextStatement } from './flight.js';
import { Savepoints } from './savepoints.js';
import type { Target } from './servers.js';
import { Transaction, type Mode } from './transaction.js';

export interface WorkOptions {
  /** Undefined for a service without a database. */
  target: Target | undefined;
  mode: Mode;
  /** 0 is no limit. */
  timeoutMs: number;
  maxBytes?: number | undefined;
  onStatement?: (text: string) => void;
}

export type Hook = () => unknown;

/**
 * One transaction, from its first statement until it commits, rolls back or is aborted.
 * It takes no connection before that statement, and refuses statements afterwards.
 */
export class UnitOfWork {
  readonly savepoints = new Savepoints(this);
  readonly beforeCommit: Hook[] = [];
  readonly afterCommit: Hook[] = [];
  /** Goes up whenever rows may have changed, which outdates what loaders have cached. */
  version = 0;
  /** What aborted the work. */
  fault: Error | undefined;

  readonly #options: WorkOptions;
  readonly #abort = new AbortController();
  readonly #timer: NodeJS.Timeout | undefined;
  #state: 'open' | 'ended' = 'open';
  #opening: Promise<Transaction> | undefined;
  #transaction: Transaction | undefined;
  #settings: TextStatement | undefined;
  /** The statement's error for which PostgreSQL has given up on the transaction. */
  #failure: Error | undefined;
  #bytes = 0;
  #wrote = false;
  #interrupt: ((fault: Error) => void) | undefined;

  constructor(options: WorkOptions) {
    this.#options = options;
    if (options.timeoutMs > 0) {
      this.#timer = setTimeout(() => this.abort(timedOut()), options.timeoutMs);
    }
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  get mode(): Mode {
    return this.#options.mode;
  }

  /** Commits if `body` resolves. An abort ends the work at once, though `body` may still be running. */
  async run<T>(body: () => Promise<T>): Promise<T> {
    let value: T;
    try {
      value = await new Promise<T>((resolve, reject) => {
        this.#interrupt = reject;
        this.#finish(body).then(resolve, reject);
      });
      this.assertOpen();
    } catch (error) {
      await this.#end()?.discard(this.fault !== undefined);
      throw this.fault ?? error;
    }
    await this.#commit();
    return value;
  }

  /** Has no effect once the commit has begun: from then on only PostgreSQL knows the outcome. */
  abort(fault: Error): void {
    if (this.#state === 'ended' || this.fault) return;
    this.fault = fault;
    this.#abort.abort(fault);
    this.#interrupt?.(fault);
  }

  assertOpen(): void {
    if (this.fault) throw this.fault;
    if (this.#state === 'ended') {
      throw new Error(
        'This context belongs to an operation that has ended. Await all work inside the resolver, ' +
          'or open a new unit of work with app.withTenant().',
      );
    }
  }

  /** For statements that are known to change nothing. */
  read<Row extends pg.QueryResultRow>(statement: Statement): Promise<Result<Row>> {
    return this.#send(statement.text, (connection) => connection.send<Row>(statement));
  }

  /** Like `read`, and cheaper. */
  readText(statement: TextStatement): Promise<TextRow[]> {
    return this.#send(statement.text, (connection) => connection.sendText(statement));
  }

  /** For any statement. */
  async execute<Row extends pg.QueryResultRow>(statement: Statement): Promise<Result<Row>> {
    if (this.mode !== 'query') this.#wrote = true;
    const transaction = this.#transaction ?? (await this.#open());
    await transaction.begun;
    if (this.#settings) {
      this.assertOpen();
      transaction.connection
        .sendText(this.#settings)
        .catch((error: unknown) => this.#failed(error));
      this.#settings = undefined;
    }
    const result = await this.#send(statement.text, (connection) =>
      connection.send<Row>(statement),
    );
    if (this.#wrote) this.version++;
    if (this.#state === 'open' && !transaction.connection.inTransaction) {
      this.abort(
        new Error('A statement ended the transaction. Use $transaction() for savepoints.'),
      );
    }
    return result;
  }

  /** Sets PostgreSQL variables for this transaction, along with the next statement that may write. */
  setVariables(variables: Record<string, string>): void {
    this.#settings = {
      text: 'SELECT set_config(n, v, true) FROM unnest($1::text[], $2::text[]) AS s(n, v)',
      values: [Object.keys(variables), Object.values(variables)],
    };
  }

  /**
   * Gives the connection back if a mutation has only read so far. Each of its statements sees the
   * latest commits anyway, so that going on in a new transaction changes nothing.
   */
  async releaseIfUnwritten(): Promise<void> {
    const transaction = this.#transaction;
    if (!transaction || transaction.connection.busy) return;
    if (this.mode === 'query' || this.#wrote || this.#failure) return;
    this.#transaction = this.#opening = undefined;
    await transaction.discard(false);
  }

  /** Called once a savepoint's rollback has made the transaction usable again. */
  recovered(): void {
    this.#failure = undefined;
  }

  async #finish<T>(body: () => Promise<T>): Promise<T> {
    const value = await body();
    if (this.savepoints.busy) await this.savepoints.settled();
    for (const hook of this.beforeCommit) {
      this.assertOpen();
      await hook();
    }
    return value;
  }

  async #commit(): Promise<void> {
    const transaction = this.#end();
    if (!transaction) return;
    // A query's results are complete, and are true whatever becomes of its snapshot.
    if (this.mode === 'query') return transaction.discard(false);
    try {
      if (await transaction.commit(this.#wrote)) return;
    } catch (error) {
      throw fatalFault(error, true) ?? error;
    }
    throw this.#failure ?? new Error('PostgreSQL rolled the transaction back.');
  }

  #end(): Transaction | undefined {
    const transaction = this.#transaction;
    this.#state = 'ended';
    clearTimeout(this.#timer);
    // Someone may still be waiting for a connection.
    if (this.#opening && !transaction) this.#abort.abort(new Error('The operation has ended.'));
    this.#transaction = this.#opening = undefined;
    return transaction;
  }

  #open(): Promise<Transaction> {
    this.assertOpen();
    return (this.#opening ??= this.#begin());
  }

  async #begin(): Promise<Transaction> {
    const { target, mode, timeoutMs, maxBytes } = this.#options;
    if (!target) throw new Error('This service has no database.');
    const connection = await target.pool.acquire(target.database, this).catch((error: Error) => {
      this.abort(error);
      throw error;
    });
    if (this.fault || this.#state === 'ended') await target.pool.release(connection);
    this.assertOpen();

    if (maxBytes) {
      connection.onData = (bytes) => {
        this.#bytes += bytes;
        if (this.#bytes <= maxBytes) return;
        const message = `The operation reads more than ${maxBytes / 2 ** 20} MiB. Ask for less at a time.`;
        this.abort(new RowhouseError('QUERY_TOO_COMPLEX', message));
      };
    }
    const transaction = new Transaction(target, connection, mode, timeoutMs);
    transaction.begun.catch((error: Error) => this.abort(fatalFault(error, false) ?? error));
    return (this.#transaction = transaction);
  }

  async #send<T>(text: string, send: (connection: Connection) => Promise<T>): Promise<T> {
    // The connection may be given back while this statement is on its way here.
    while (!this.#transaction) await this.#open();
    this.assertOpen();
    this.#options.onStatement?.(text);
    try {
      return await send(this.#transaction.connection);
    } catch (error) {
      throw this.#failed(error);
    }
  }

  #failed(error: unknown): unknown {
    const fault = fatalFault(error, this.mode !== 'query');
    if (fault) this.abort(fault);
    // 25P02 says only that an earlier statement has failed. That one is the cause.
    if (codeOf(error) !== '25P02') this.#failure = error as Error;
    return this.fault ?? this.#failure ?? error;
  }
}

import pg from 'pg';
import { RowhouseError, codeOf } from '../errors.js';
import type { Result, Statement } from './connection.js';
import { StricterLevel, collided, fatalFault, timedOut } from './faults.js';
import type { TextStatement } from './flight.js';
import { Savepoints } from './savepoints.js';
import type { Target } from './servers.js';
import { IS_OUTDATED, outdatedSnapshot } from './snapshot.js';
import { LEVELS, Transaction, type Level, type Mode } from './transaction.js';
import type { Watcher } from './watcher.js';
import type { WireRow } from './wire-row.js';

export interface UnitOfWorkOptions {
  /** Undefined for a service without a database. */
  target: Target | undefined;
  mode: Mode;
  /** The default is one snapshot for a query, and the latest commits for a mutation. */
  level?: Level | undefined;
  /** Whether a relation may be a view or have partitions, and so show rows while it lacks others. */
  compoundRelations?: boolean;
  /** 0 is no limit. */
  timeoutMs: number;
  maxBytes?: number | undefined;
  onStatement?: (text: string) => void;
  watcher?: Watcher | undefined;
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

  readonly #options: UnitOfWorkOptions;
  readonly #abort = new AbortController();
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #deadline: number;
  #level: Level;
  #state: 'open' | 'ended' = 'open';
  #opening: Promise<Transaction> | undefined;
  #transaction: Transaction | undefined;
  /** Statements that leave with the next one that may write. */
  #riders: TextStatement[] = [];
  /** What each transaction after the first has to begin with. */
  #reservation: TextStatement | undefined;
  /** Statements whose tables are known to be those of the snapshot. */
  #verified: Set<string> | undefined;
  /** The statement's error for which PostgreSQL has given up on the transaction. */
  #failure: Error | undefined;
  #bytes = 0;
  #wrote = false;
  #interrupt: ((fault: Error) => void) | undefined;

  constructor(options: UnitOfWorkOptions) {
    this.#options = options;
    this.#level =
      options.level ?? (options.mode === 'query' ? 'REPEATABLE READ' : 'READ COMMITTED');
    this.#deadline = performance.now() + (options.timeoutMs || Infinity);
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

  /** Whether a statement has failed, so that PostgreSQL takes no further ones. */
  get failed(): boolean {
    return this.#failure !== undefined;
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

  /** Raises the isolation level. Once the transaction has begun, that takes a new unit of work. */
  require(level: Level): void {
    this.assertOpen();
    if (LEVELS.indexOf(level) <= LEVELS.indexOf(this.#level)) return;
    this.#level = level;
    if (this.#transaction) this.abort(new StricterLevel(level));
    this.assertOpen();
  }

  /** For statements that are known to change nothing. */
  async read<Row extends pg.QueryResultRow>(statement: Statement): Promise<Result<Row>> {
    while (this.savepoints.exclusive) await this.savepoints.exclusive;
    const result = await this.#send(statement, (open) => open.send<Row>(statement));
    if (this.#isInDoubt(statement, false)) await this.#verify(statement, true);
    return result;
  }

  /** Like `read`, and cheaper. `isFilled` says whether the rows show that no table is empty. */
  async readText(
    statement: TextStatement,
    isFilled = (rows: WireRow[]): boolean => rows.length > 0,
  ): Promise<WireRow[]> {
    while (this.savepoints.exclusive) await this.savepoints.exclusive;
    const rows = await this.#send(statement, ({ connection }) => connection.sendText(statement));
    if (this.#isInDoubt(statement, isFilled(rows))) await this.#verify(statement, true);
    return rows;
  }

  /**
   * For any statement. Beside resolvers, send it in a turn of `savepoints`. `oneTable` says that
   * each row of the result is a row of its only table.
   */
  async execute<Row extends pg.QueryResultRow>(
    statement: Statement,
    { oneTable = false } = {},
  ): Promise<Result<Row>> {
    const atOnce = statement.isSelect === true && this.mode === 'query';
    const result = await this.#write<Row>(statement, atOnce);
    const filled = oneTable && Boolean(result.rowCount);
    if (this.#isInDoubt(statement, filled)) await this.#verify(statement, false);
    return result;
  }

  /** For a statement that reads no table, such as SAVEPOINT. */
  async control(statement: Statement): Promise<void> {
    await this.#write(statement);
  }

  /**
   * For a write that only keeps others out, and returns a row if it does. `releaseIfUnwritten` may
   * undo it. It is then made again, and the work starts over if another has got in meanwhile.
   */
  async reserve(statement: TextStatement): Promise<boolean> {
    await (this.#transaction ?? (await this.#open())).begun;
    const rows = await this.#send(statement, ({ connection }) => connection.sendText(statement));
    if (rows.length > 0) this.#reservation = statement;
    return rows.length > 0;
  }

  sendWithNext(statement: TextStatement): void {
    this.#riders.push(statement);
  }

  /** Sets PostgreSQL variables for this transaction, along with the next statement that may write. */
  setVariables(variables: Record<string, string>): void {
    this.sendWithNext({
      text: 'SELECT set_config(n, v, true) FROM unnest($1::text[], $2::text[]) AS s(n, v)',
      values: [Object.keys(variables), Object.values(variables)],
    });
  }

  /**
   * Gives the connection back if a mutation has only read so far. Each of its statements sees the
   * latest commits anyway, so that going on in a new transaction changes nothing.
   */
  async releaseIfUnwritten(): Promise<void> {
    const transaction = this.#transaction;
    if (!transaction || transaction.connection.busy) return;
    if (this.#level !== 'READ COMMITTED' || this.#wrote || this.#failure) return;
    this.#transaction = this.#opening = undefined;
    await transaction.discard(false);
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
    if (this.mode === 'query' && this.#level !== 'SERIALIZABLE') return transaction.discard(false);
    try {
      if (await this.#watch('COMMIT', transaction.commit(this.#wrote))) return;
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
    const { target, mode, timeoutMs, maxBytes, watcher } = this.#options;
    if (!target) throw new Error('This service has no database.');
    const leased = target.pool.acquire(target.database, this, target.space);
    watcher?.connection(target, leased);
    const connection = await leased.catch((error: Error) => {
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
    const transaction = new Transaction(target, connection, {
      mode,
      level: this.#level,
      timeoutMs,
      deadline: this.#deadline,
    });
    transaction.begun.catch((error: Error) => this.abort(fatalFault(error, false) ?? error));
    if (this.#reservation) {
      // In one flight with BEGIN, so it is skipped if that fails.
      connection.sendText(this.#reservation).then(
        (rows) => rows.length === 0 && this.abort(collided()),
        (error: Error) => this.abort(fatalFault(error, true) ?? error),
      );
    }
    return (this.#transaction = transaction);
  }

  async #write<Row extends pg.QueryResultRow>(
    statement: Statement,
    atOnce = false,
  ): Promise<Result<Row>> {
    if (this.mode !== 'query') this.#wrote = true;
    const { begun, connection } = this.#transaction ?? (await this.#open());
    if (!atOnce) await begun;
    this.assertOpen();
    for (const rider of this.#riders.splice(0)) {
      connection.sendText(rider).catch((error: unknown) => this.#failed(error));
    }
    const result = await this.#send(statement, (open) => open.send<Row>(statement));
    if (this.#wrote) this.version++;
    if (this.#state === 'open' && !connection.inTransaction) {
      this.abort(
        new Error('A statement ended the transaction. Use $transaction() for savepoints.'),
      );
    }
    return result;
  }

  /** A table that was rewritten after the snapshot looks empty, so rows are proof that it was not. */
  #isInDoubt({ text }: { text: string }, filled: boolean): boolean {
    if (this.#level === 'READ COMMITTED' || this.#verified?.has(text)) return false;
    return !filled || this.#options.compoundRelations === true;
  }

  /** The statement's locks are held from now on, so its tables cannot be rewritten later. */
  async #verify({ text }: { text: string }, isRead: boolean): Promise<void> {
    while (isRead && this.savepoints.exclusive) await this.savepoints.exclusive;
    const outdated = await this.#send(undefined, ({ connection }) =>
      connection.sendText(connection.space ? IS_OUTDATED.inSchema : IS_OUTDATED.inDatabase),
    );
    if (outdated.length > 0) this.abort(outdatedSnapshot());
    if (this.fault) throw this.fault;
    (this.#verified ??= new Set()).add(text);
  }

  async #send<T>(
    reported: { text: string } | undefined,
    send: (transaction: Transaction) => Promise<T>,
  ): Promise<T> {
    // The connection may be given back while this statement is on its way here.
    while (!this.#transaction) await this.#open();
    this.assertOpen();
    if (reported) this.#options.onStatement?.(reported.text);
    try {
      const result = await this.#watch(reported?.text, send(this.#transaction));
      // Only the rollback of a savepoint can succeed after a failure.
      this.#failure = undefined;
      return result;
    } catch (error) {
      throw this.#failed(error);
    }
  }

  #watch<T>(sql: string | undefined, answered: Promise<T>): Promise<T> {
    const { watcher, target } = this.#options;
    if (sql && target) watcher?.statement(target, sql, answered);
    return answered;
  }

  #failed(error: unknown): unknown {
    const fault = fatalFault(error, this.mode !== 'query');
    if (fault) this.abort(fault);
    if (error instanceof pg.DatabaseError) this.#failure ??= error;
    // 25P02 says only that an earlier statement has failed. That one is the cause.
    return this.fault ?? (codeOf(error) === '25P02' ? this.#failure : error);
  }
}

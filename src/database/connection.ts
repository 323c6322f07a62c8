import type { Socket } from 'node:net';
import pg from 'pg';
import { joinCohort } from '../cohort.js';
import { settlesWithin } from '../time.js';
import { takeRowsFrom } from './answers.js';
import { endsConnection, outdatesConnection, unavailable } from './faults.js';
import { Flight, type TextStatement } from './flight.js';
import { Leftovers } from './leftovers.js';
import { Prepared, type Shelf } from './prepared.js';
import { selectInFlight } from './select.js';
import { untranslate, type Space } from './space.js';
import { translate } from './translation.js';
import type { WireRow } from './wire-row.js';

export interface Statement {
  text: string;
  values?: unknown[] | undefined;
  rowMode?: 'array';
  types?: pg.CustomTypesConfig;
  /** Keep the parsed statement on the connection, where that is possible. */
  prepare?: boolean;
  /** It is one SELECT that cannot write, with `rowMode` and `prepare`. */
  isSelect?: boolean;
}

export type Result<Row extends pg.QueryResultRow = pg.QueryResultRow> = pg.QueryResult<Row>;

export interface Queryable {
  query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<{ rows: Row[] }>;
}

/** The parts of `pg` that cancel a statement and list the prepared ones, which its typings leave out. */
interface BackendKey {
  processID: number;
  secretKey: number;
}
interface Wire extends pg.Connection {
  parsedStatements: Record<string, string>;
  connect(portOrPath: number | string, host?: string): void;
  cancel(processID: number, secretKey: number): void;
}

const CONNECT_TIMEOUT_MS = 5000;
const GOODBYE_MS = 500;
const LINGER_MS = 2;
/** A backend's caches of the catalog only grow, so one that has served this many tenants is closed. */
const MAX_TENANTS = 400;

const UNTRANSLATING: pg.CustomTypesConfig = {
  getTypeParser(type: number) {
    const parse = pg.types.getTypeParser(type, 'text') as (text: string) => unknown;
    return (text: string) => parse(untranslate(text));
  },
};

/** One connection to one database. Statements of the same tick leave in one write. */
export class Connection {
  readonly client: pg.Client;
  /** False behind a pooler, where the next transaction may run on another backend. */
  canPrepare = false;
  /** A migration has changed what it has prepared, so it must not be used again. */
  outdated = false;
  onBroken: (() => void) | undefined;
  /** Called with the number of bytes whenever the server sends some. */
  onData: ((bytes: number) => void) | undefined;
  /** Whose it is now, in a common database. All SQL is translated for that tenant. */
  space: Space | undefined;
  /** The names in the real `public` that migrations may refer to. */
  sharedNames: ReadonlySet<string> | undefined;
  readonly #prepared = new Prepared();
  #shelf = this.#prepared.general;
  /** The schemas of the tenants that it has served. */
  readonly #served = new Set<string>();
  readonly #leftovers = new Leftovers();
  /** The statements that have yet to leave. */
  #flight: Flight | undefined;
  /** Set from `endLazily` until the next statement. */
  #ending: NodeJS.Timeout | undefined;
  #pending = 0;
  #broken = false;
  #corked = false;
  /** The running statement has committed, but its wait for the standby was cancelled. */
  #unreplicated = false;

  private constructor(
    config: pg.ClientConfig,
    readonly database: string,
  ) {
    this.client = new pg.Client({
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      fallback_application_name: 'rowhouse',
      ...config,
      // The unit of work keeps the time. A flight would never stop the timer of `pg`.
      query_timeout: undefined,
      database,
    });
    takeRowsFrom(this.client.connection);
    this.client.on('error', () => this.#break());
    this.client.on('notice', ({ routine }) => {
      this.#unreplicated ||= routine === 'SyncRepWaitForLSN';
    });
  }

  static async open(config: pg.ClientConfig, database: string): Promise<Connection> {
    const connection = new Connection(config, database);
    try {
      await connection.client.connect();
    } catch (error) {
      connection.#destroy();
      throw unavailable(error);
    }
    connection.#socket.on('data', (chunk: Buffer) => connection.onData?.(chunk.length));
    return connection;
  }

  get busy(): boolean {
    return this.#pending > 0;
  }

  get broken(): boolean {
    return this.#broken;
  }

  get inTransaction(): boolean {
    return !this.#ending && this.client.getTransactionStatus() !== 'I';
  }

  get reusable(): boolean {
    const worn = this.#served.size >= MAX_TENANTS;
    return !this.#broken && !this.outdated && !worn && !this.busy && !this.inTransaction;
  }

  get isCommon(): boolean {
    return this.#served.size > 0;
  }

  get #socket(): Socket {
    return this.client.connection.stream as Socket;
  }

  /** Whether it has this tenant's statements prepared. */
  knows({ schema }: Space): boolean {
    return this.#prepared.has(schema);
  }

  /** Begins a lease. What it takes to change tenants leaves with the first statement. */
  enter(space: Space | undefined): void {
    this.space = space;
    if (!space && !this.isCommon) return;
    for (const text of this.#leftovers.clearFor(space, !this.canPrepare)) this.#board(text);
    const { parsedStatements } = this.client.connection as Wire;
    for (const name of this.#prepared.evict()) {
      (this.#flight ??= new Flight('')).closing.push(name);
      delete parsedStatements[name];
    }
    this.#shelf = space ? this.#prepared.shelfOf(space.schema) : this.#prepared.general;
    if (space && this.canPrepare) this.#served.add(space.schema);
  }

  /** For SQL that does not go through this class, and for names that are sent as values. */
  translate(sql: string): string {
    return this.space ? translate(sql, this.space, this.sharedNames) : sql;
  }

  /** A pooler hands out a key of its own making, which is not the backend's process id. */
  async isDirect(): Promise<boolean> {
    const { rows } = await this.query<{ pid: number }>('SELECT pg_backend_pid() AS pid');
    return rows[0]?.pid === (this.client as unknown as BackendKey).processID;
  }

  /** For Rowhouse's own SQL. In a common database, its results name schemas as its text does. */
  query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Result<Row>> {
    return this.#send({ text, values, ...(this.space && { types: UNTRANSLATING }) });
  }

  /** For an operation's SQL. */
  send<Row extends pg.QueryResultRow>(statement: Statement): Promise<Result<Row>> {
    if (this.space) this.#leftovers.note(this.space, statement.text);
    const flown = statement.isSelect && selectInFlight(statement, (text) => this.sendText(text));
    return flown ? (flown as Promise<Result<Row>>) : this.#send(statement);
  }

  #send<Row extends pg.QueryResultRow>(statement: Statement): Promise<Result<Row>> {
    const { values, rowMode, types, prepare } = statement;
    const { byPg } = this.#shelf;
    let kept = prepare ? byPg.get(statement.text) : undefined;
    const text = kept?.text ?? this.translate(statement.text);
    const name = kept?.name ?? (prepare ? this.#newName(this.#shelf, text) : undefined);
    if (name && !kept) byPg.set(statement.text, (kept = { name, text, proven: false }));
    const config = { text, values, rowMode, types, name };
    this.#start();
    this.#takeOff();
    return new Promise((resolve, reject) => {
      const settle = (error: Error | null, result: Result<Row>): void => {
        this.#pending--;
        if (error) return reject(this.#judge(error, kept?.proven ?? false));
        if (kept) kept.proven = true;
        if (!this.#unreplicated) return resolve(result);
        this.#broken = true;
        reject(new Error('The synchronous standby has not confirmed the commit.'));
      };
      let answered = false;
      this.client.query(config as pg.QueryConfig, (error: Error | null, result: Result<Row>) => {
        // pg calls back twice for a value that it cannot serialise.
        if (!answered) joinCohort(() => settle(error, result), error ? 1 : (result.rowCount ?? 1));
        answered = true;
      });
    });
  }

  /**
   * Cheaper than `send`, for one statement whose rows are wanted as text. It is prepared: for all
   * tenants at once if it is `general`, and names none's objects.
   */
  sendText(statement: TextStatement, general = false): Promise<WireRow[]> {
    const { values, onColumns } = statement;
    const shelf = general ? this.#prepared.general : this.#shelf;
    const known = shelf.byFlight.get(statement.text);
    const text = known?.text ?? this.translate(statement.text);
    // One without values, such as SAVEPOINT, is not kept.
    const name = known?.name ?? ((values && this.#newName(shelf, text)) || '');
    this.#start();
    return new Promise((resolve, reject) => {
      (this.#flight ??= new Flight('')).passengers.push({
        text,
        values,
        onColumns,
        name,
        parsed: known !== undefined,
        done: (rows) => {
          this.#pending--;
          // Only now, since the server skips what follows a failed statement.
          if (name && !known) shelf.byFlight.set(statement.text, { name, text, proven: true });
          resolve(rows);
        },
        failed: (error) => {
          this.#pending--;
          reject(this.#judge(error, known !== undefined));
        },
      });
    });
  }

  /**
   * Ends a read-only transaction, and leaves the connection free at once. The COMMIT leaves with
   * the next statement, whose ever that is, or else within moments. Under load that saves each
   * query a round trip.
   */
  endLazily(): void {
    this.#board('COMMIT');
    this.#ending = setTimeout(() => this.#takeOff(), LINGER_MS);
  }

  /** Cancels what is running and closes. Ends in bounded time even if the server is silent. */
  async close(): Promise<void> {
    this.onBroken = this.onData = undefined;
    this.#takeOff();
    const idle = !this.#broken && !this.busy;
    this.#broken = true;
    if (idle) await settlesWithin(this.client.end(), GOODBYE_MS);
    else if (this.busy) await this.#cancel();
    this.#destroy();
  }

  #break(): void {
    this.#broken = true;
    this.onBroken?.();
  }

  /** The error as the statement's sender gets it. */
  #judge(error: Error, workedBefore: boolean): Error {
    const outdated = outdatesConnection(error, workedBefore);
    this.outdated ||= outdated;
    this.#broken ||= outdated || endsConnection(error);
    return this.#broken ? unavailable(error) : error;
  }

  #destroy(): void {
    this.#broken = true;
    this.#socket.destroy();
  }

  /** A backend notices a closed socket only once it writes, so it is told on a second socket. */
  async #cancel(): Promise<void> {
    const { host, port } = this.client;
    const { processID, secretKey } = this.client as unknown as BackendKey;
    const wire = new pg.Connection() as Wire;
    const done = new Promise((resolve) => wire.on('end', resolve).on('error', resolve));
    wire.once('connect', () => wire.cancel(processID, secretKey));
    if (host.startsWith('/')) wire.connect(`${host}/.s.PGSQL.${port}`);
    else wire.connect(port, host);
    this.#socket.pause();
    await settlesWithin(done, GOODBYE_MS);
    wire.stream.destroy();
  }

  /** Counts a statement, and holds the socket's output back until the end of the tick. */
  #start(): void {
    this.#pending++;
    clearTimeout(this.#ending);
    this.#ending = undefined;
    if (this.#corked) return;
    this.#corked = true;
    const socket = this.#socket;
    socket.cork();
    process.nextTick(() => {
      this.#corked = false;
      this.#takeOff();
      socket.uncork();
    });
  }

  #takeOff(): void {
    const flight = this.#flight;
    this.#flight = undefined;
    if (flight) this.client.query(flight);
  }

  /** Adds a statement that nobody waits for to the next flight. */
  #board(text: string): void {
    (this.#flight ??= new Flight('')).passengers.push({
      text,
      name: '',
      parsed: false,
      done: () => undefined,
      failed: () => this.#break(),
    });
  }

  #newName(shelf: Shelf, text: string): string | undefined {
    return this.canPrepare ? this.#prepared.newName(shelf, text) : undefined;
  }
}

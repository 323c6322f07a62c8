import type { Socket } from 'node:net';
import pg from 'pg';
import { settlesWithin } from '../time.js';
import { endsConnection, outdatesConnection, unavailable } from './faults.js';
import { Flight, type TextRow, type TextStatement } from './flight.js';

export interface Statement {
  text: string;
  values?: unknown[] | undefined;
  rowMode?: 'array';
  types?: pg.CustomTypesConfig;
  /** Keep the parsed statement on the connection, where that is possible. */
  prepare?: boolean;
}

export type Result<Row extends pg.QueryResultRow = pg.QueryResultRow> = pg.QueryResult<Row>;

export interface Queryable {
  query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<{ rows: Row[] }>;
}

/** The parts of `pg` that cancel a statement, which its typings leave out. */
interface BackendKey {
  processID: number;
  secretKey: number;
}
interface Wire extends pg.Connection {
  connect(portOrPath: number | string, host?: string): void;
  cancel(processID: number, secretKey: number): void;
}

const CONNECT_TIMEOUT_MS = 5000;
const GOODBYE_MS = 500;
const LINGER_MS = 2;
const MAX_PREPARED = 200;
const MAX_PREPARED_LENGTH = 8000;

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
  /** The names of prepared statements, by their text. `pg` keeps track of its own apart. */
  readonly #prepared = { byPg: new Map<string, string>(), byFlight: new Map<string, string>() };
  /** The names of those of `pg` that have run without an error. */
  readonly #proven = new Set<string | undefined>();
  #names = 0;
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
    return !this.#broken && !this.outdated && !this.busy && !this.inTransaction;
  }

  get #socket(): Socket {
    return this.client.connection.stream as Socket;
  }

  /** A pooler hands out a key of its own making, which is not the backend's process id. */
  async isDirect(): Promise<boolean> {
    const { rows } = await this.query<{ pid: number }>('SELECT pg_backend_pid() AS pid');
    return rows[0]?.pid === (this.client as unknown as BackendKey).processID;
  }

  query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Result<Row>> {
    return this.send({ text, values });
  }

  send<Row extends pg.QueryResultRow>(statement: Statement): Promise<Result<Row>> {
    const { text, values, rowMode, types, prepare } = statement;
    const { byPg } = this.#prepared;
    const name = prepare ? (byPg.get(text) ?? this.#newName(text)) : undefined;
    if (name) byPg.set(text, name);
    const config = { text, values, rowMode, types, name };
    this.#start();
    this.#takeOff();
    return new Promise((resolve, reject) => {
      let answered = false;
      this.client.query(config as pg.QueryConfig, (error: Error | null, result: Result<Row>) => {
        // pg calls back twice for a value that it cannot serialise.
        if (answered) return;
        answered = true;
        this.#pending--;
        if (error) return reject(this.#judge(error, this.#proven.has(name)));
        if (name) this.#proven.add(name);
        if (!this.#unreplicated) return resolve(result);
        this.#broken = true;
        reject(new Error('The synchronous standby has not confirmed the commit.'));
      });
    });
  }

  /** Cheaper than `send`, for one statement whose rows are wanted as text. It is prepared. */
  sendText({ text, values }: TextStatement): Promise<TextRow[]> {
    const { byFlight } = this.#prepared;
    const known = byFlight.get(text);
    // BEGIN and its like have no plan to keep.
    const name = known ?? ((values && this.#newName(text)) || '');
    this.#start();
    return new Promise((resolve, reject) => {
      (this.#flight ??= new Flight('')).passengers.push({
        text,
        values,
        name,
        parsed: known !== undefined,
        done: (rows) => {
          this.#pending--;
          // Only now, since the server skips what follows a failed statement.
          if (name && !known) byFlight.set(text, name);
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
    (this.#flight ??= new Flight('')).passengers.push({
      text: 'COMMIT',
      name: '',
      parsed: false,
      done: () => undefined,
      failed: () => this.#break(),
    });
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

  #newName(text: string): string | undefined {
    const room = this.#names < MAX_PREPARED && text.length <= MAX_PREPARED_LENGTH;
    return this.canPrepare && room ? `s${this.#names++}` : undefined;
  }
}

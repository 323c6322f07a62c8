import type { Socket } from 'node:net';
import pg from 'pg';
import { settlesWithin } from '../time.js';
import { spoilsConnection, unavailable } from './faults.js';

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
const MAX_PREPARED = 200;
const MAX_PREPARED_LENGTH = 8000;

/** One connection to one database. Statements of the same tick leave in one write. */
export class Connection {
  readonly client: pg.Client;
  /** False behind a pooler, where the next transaction may run on another backend. */
  canPrepare = false;
  onBroken: (() => void) | undefined;
  /** Called with the number of bytes whenever the server sends some. */
  onData: ((bytes: number) => void) | undefined;
  readonly #prepared = new Map<string, string>();
  #pending = 0;
  #broken = false;
  #corked = false;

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
      database,
    });
    this.client.on('error', () => {
      this.#broken = true;
      this.onBroken?.();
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
    return this.client.getTransactionStatus() !== 'I';
  }

  get reusable(): boolean {
    return !this.#broken && !this.busy && !this.inTransaction;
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
    const config = { text, values, rowMode, types, name: prepare ? this.#name(text) : undefined };
    this.#cork();
    this.#pending++;
    return new Promise((resolve, reject) => {
      let answered = false;
      this.client.query(config as pg.QueryConfig, (error: Error | null, result: Result<Row>) => {
        // pg calls back twice for a value that it cannot serialise.
        if (answered) return;
        answered = true;
        this.#pending--;
        if (!error) return resolve(result);
        this.#broken ||= spoilsConnection(error);
        reject(this.#broken ? unavailable(error) : error);
      });
    });
  }

  /** Cancels what is running and closes. Ends in bounded time even if the server is silent. */
  async close(): Promise<void> {
    this.onBroken = this.onData = undefined;
    const idle = !this.#broken && !this.busy;
    this.#broken = true;
    if (idle) await settlesWithin(this.client.end(), GOODBYE_MS);
    else if (this.busy) await this.#cancel();
    this.#destroy();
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

  #cork(): void {
    if (this.#corked) return;
    this.#corked = true;
    const socket = this.#socket;
    socket.cork();
    process.nextTick(() => {
      this.#corked = false;
      socket.uncork();
    });
  }

  #name(text: string): string | undefined {
    if (!this.canPrepare || text.length > MAX_PREPARED_LENGTH) return undefined;
    let name = this.#prepared.get(text);
    if (name === undefined && this.#prepared.size < MAX_PREPARED) {
      name = `s${this.#prepared.size}`;
      this.#prepared.set(text, name);
    }
    return name;
  }
}

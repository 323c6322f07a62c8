import type pg from 'pg';
import { RowhouseError } from '../errors.js';
import { settlesWithin } from '../time.js';
import { Connection, type Queryable, type Result } from './connection.js';
import { unavailable } from './faults.js';
import { Slots, limitOf, type Holder, type Limit } from './slots.js';
import type { Space } from './space.js';
import { Stock } from './stock.js';

export interface PoolOptions {
  connect: pg.ClientConfig;
  size: number;
  /** Whether tenants compete for this pool, so that none may take all of it. */
  shared: boolean;
  maxWaiting: number;
  maxWaitingPerDatabase: number;
}

/** The leases of one database. */
interface Base {
  database: string;
  leased: number;
  /** Of those leased, how many are still being opened. */
  opening: number;
  lanes: number;
}

/** What one tenant holds of the pool, and who waits for more. */
interface Lane {
  key: string;
  base: Base;
  space: Space | undefined;
  leased: number;
  waiters: Set<Waiter>;
}

interface Waiter {
  admit(): void;
  patient: boolean;
}

const IDLE_MS = 30_000;
/** How long a lease waits for a better connection than it could have at once. */
const PATIENCE_MS = { forOpen: 100, forFamiliar: 30 };
const QUERY_TIMEOUT_MS = 5000;
const SHRUNK_MS = 5000;
const SLOT_TIMEOUT_MS = 30_000;

/**
 * A budget of connections to one server, across its databases. A lease reuses the database's idle
 * connection, else replaces the longest idle one, else waits. Tenants take turns.
 */
export class Pool {
  readonly #options: PoolOptions;
  readonly #bases = new Map<string, Base>();
  readonly #lanes = new Map<string, Lane>();
  /** Lanes with waiters, the next in turn first. */
  readonly #turns = new Set<Lane>();
  readonly #stock = new Stock();
  readonly #sweeper = setInterval(() => this.#sweep(), IDLE_MS / 3).unref();
  readonly #slots: Slots;
  readonly #holder: Holder;
  /** The budget, or for a while less: what the server was found to have room for. */
  #size: number;
  #regrowth: NodeJS.Timeout | undefined;
  #leased = 0;
  #waiting = 0;
  #direct: boolean | undefined;
  #closed = false;

  /** All pools of one server share its `slots`. */
  constructor(options: PoolOptions, slots = new Slots()) {
    this.#options = options;
    this.#size = options.size;
    this.#slots = slots;
    this.#holder = {
      reserved: !options.shared,
      holds: (database) => this.#stock.open(database).length,
      closeIdle: (database) => {
        const [longestIdle] = this.#stock.idle(database);
        return longestIdle && this.#discard(longestIdle);
      },
      shrink: (by) => this.#shrink(by),
    };
    slots.holders.add(this.#holder);
  }

  get address(): { host?: string | undefined; port?: number | undefined } {
    const { host, port = 5432 } = this.#options.connect;
    return { host, port };
  }

  get stats(): { leased: number; idle: number; waiting: number } {
    return { leased: this.#leased, idle: this.#stock.idleCount, waiting: this.#waiting };
  }

  /** The caller must `release` the connection. `waiter.signal` is read only if it has to wait. */
  acquire(database: string, waiter?: { signal: AbortSignal }, space?: Space): Promise<Connection> {
    return this.#request(this.#lane(database, space), waiter, true);
  }

  /** A connection that is busy, broken or in a transaction is closed, never reused. */
  async release(connection: Connection, reuse = true): Promise<void> {
    const lane = this.#lane(connection.database, connection.space);
    if (reuse && connection.reusable && !this.#closed) {
      connection.onData = undefined;
      this.#stock.putBack(connection);
    } else {
      // What broke this one, a firewall or a migration, has probably met the idle ones too, and a
      // retry would spend its attempts on them.
      if (connection.broken && connection.outdated) {
        for (const other of this.#stock.open(connection.database)) {
          other.outdated ||= !lane.space || other.knows(lane.space);
        }
      }
      const spoilt = [connection];
      if (connection.broken) {
        const idle = this.#stock.idle(connection.database);
        spoilt.push(...idle.filter((other) => other.outdated || !connection.outdated));
      }
      await Promise.all(spoilt.map((each) => this.#discard(each)));
    }
    this.#vacate(lane);
    this.#slots.released();
  }

  /** One statement outside any transaction, in bounded time. */
  async query<Row extends pg.QueryResultRow>(
    database: string,
    text: string,
    values?: unknown[],
    space?: Space,
  ): Promise<Result<Row>> {
    const signal = AbortSignal.timeout(QUERY_TIMEOUT_MS);
    const connection = await this.acquire(database, { signal }, space).catch((error: unknown) => {
      throw error === signal.reason ? unavailable(error) : error;
    });
    let succeeded = false;
    try {
      const result = await answered(connection.query<Row>(text, values));
      succeeded = true;
      return result;
    } finally {
      await this.release(connection, succeeded);
    }
  }

  on(database: string, space?: Space): Queryable {
    return { query: (text, values) => this.query(database, text, values, space) };
  }

  /** A connection of the pool while `work` runs. If that leaves a transaction open, it is closed. */
  async borrow<T>(
    database: string,
    work: (connection: Connection) => Promise<T>,
    space?: Space,
  ): Promise<T> {
    const connection = await this.acquire(database, undefined, space);
    try {
      return await work(connection);
    } finally {
      await this.release(connection);
    }
  }

  /** A new connection for maintenance work, closed afterwards. It can run COPY. */
  async session<T>(
    database: string,
    work: (connection: Connection) => Promise<T>,
    space?: Space,
  ): Promise<T> {
    const connection = await this.#request(this.#lane(database, space), undefined, false);
    try {
      return await work(connection);
    } finally {
      await this.release(connection, false);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    clearTimeout(this.#regrowth);
    await Promise.all(this.#stock.open().map((connection) => this.#discard(connection)));
  }

  #request(
    lane: Lane,
    waiter: { signal: AbortSignal } | undefined,
    pooled: boolean,
  ): Promise<Connection> {
    if (lane.waiters.size === 0 && this.#mayLease(lane)) return this.#lease(lane, pooled, waiter);

    return new Promise((resolve, reject) => {
      const { maxWaiting, maxWaitingPerDatabase } = this.#options;
      const signal = waiter?.signal;
      const full = this.#waiting >= maxWaiting || lane.waiters.size >= maxWaitingPerDatabase;
      if (full || signal?.aborted) {
        this.#forgetIfUnused(lane);
        signal?.throwIfAborted();
        throw new RowhouseError('OVERLOADED', 'Too many requests are waiting. Try again shortly.');
      }
      const leave = (): void => {
        signal?.removeEventListener('abort', giveUp);
        this.#waiting--;
        clearTimeout(patience);
        lane.waiters.delete(waiting);
        if (lane.waiters.size === 0) this.#turns.delete(lane);
      };
      const admit = (): void => {
        leave();
        resolve(this.#lease(lane, pooled, waiter));
      };
      const giveUp = (): void => {
        leave();
        this.#forgetIfUnused(lane);
        reject(signal?.reason as Error);
      };
      const waiting = { admit, patient: true };
      const patienceMs = PATIENCE_MS[this.#missesFamiliar(lane) ? 'forFamiliar' : 'forOpen'];
      const patience = setTimeout(() => {
        waiting.patient = false;
        this.#admitWaiters();
      }, patienceMs);
      signal?.addEventListener('abort', giveUp);
      this.#waiting++;
      lane.waiters.add(waiting);
      this.#turns.add(lane);
    });
  }

  /** A tenant gets another connection only while it holds fewer than are free: at most half. */
  #mayLease(lane: Lane): boolean {
    if (!this.#options.shared) return this.#leased < this.#size;
    return lane.leased < this.#size - this.#leased && !this.#hadBetterWait(lane);
  }

  /**
   * Opening a connection costs as much as dozens of requests. So a database that has one waits a
   * moment for it, before it takes the place of one that another database is still using.
   */
  #hadBetterWait(lane: Lane): boolean {
    const { base } = lane;
    const [first] = lane.waiters;
    const patient = first?.patient ?? true;
    if (patient && this.#missesFamiliar(lane)) return true;
    const full = this.#leased + this.#stock.idleCount >= this.#size;
    if (!full || base.leased === 0 || this.#stock.idle(base.database).length > 0) return false;
    return (patient || base.opening > 0) && !this.#stock.hasSpare();
  }

  /** Neighbours hold all that know this tenant. Another would have to load its catalog and plans. */
  #missesFamiliar({ base, space, leased }: Lane): boolean {
    return space !== undefined && leased === 0 && this.#stock.knowsOnlyBusy(base.database, space);
  }

  async #lease(
    lane: Lane,
    pooled: boolean,
    waiter: { signal: AbortSignal } | undefined,
  ): Promise<Connection> {
    const { base } = lane;
    lane.leased++;
    base.leased++;
    this.#leased++;
    const othersFirst = this.#slots.hasLine(base.database);
    const reused = pooled && !othersFirst && this.#stock.take(base.database, lane.space);
    const connection = reused || (await this.#obtain(lane, pooled, othersFirst, waiter));
    // A session's first statement is no flight, and it sets up each transaction for itself.
    if (pooled) connection.enter(lane.space);
    else connection.space = lane.space;
    return connection;
  }

  async #obtain(
    lane: Lane,
    pooled: boolean,
    othersFirst: boolean,
    waiter: { signal: AbortSignal } | undefined,
  ): Promise<Connection> {
    const { base } = lane;
    base.opening++;
    try {
      if (othersFirst) return await this.#claim(lane, pooled, 'database', waiter?.signal);
      return await this.#replace(base.database, pooled).catch((error: unknown) => {
        const limit = limitOf(error);
        if (!limit) throw error;
        return this.#claim(lane, pooled, limit, waiter?.signal);
      });
    } catch (error) {
      this.#vacate(lane);
      throw error;
    } finally {
      base.opening--;
      this.#admitWaiters();
    }
  }

  /** A new connection, in place of an idle one if the pool is full. */
  async #replace(database: string, pooled: boolean): Promise<Connection> {
    const victim = this.#leased + this.#stock.idleCount > this.#size && this.#stock.leastMissed();
    if (victim) await this.#discard(victim);
    return this.#slots.track(this.#connect(database, pooled));
  }

  /** Waits for one of the server's slots, until the lease's own deadline if it has one. */
  async #claim(
    lane: Lane,
    pooled: boolean,
    limit: Limit,
    deadline?: AbortSignal,
  ): Promise<Connection> {
    const { database } = lane.base;
    const signal = deadline ?? AbortSignal.timeout(SLOT_TIMEOUT_MS);
    try {
      return await this.#slots.claim({
        holder: this.#holder,
        database,
        limit,
        signal,
        reuse: () => (pooled ? this.#stock.take(database, lane.space) : undefined),
        open: () => this.#slots.track(this.#connect(database, pooled)),
      });
    } catch (error) {
      if (deadline || error !== signal.reason) throw error;
      throw unavailable(new Error(`The ${limit} allows no more connections`));
    }
  }

  /** The reserved share stays whole: whoever holds a lock in it needs a second connection. */
  #shrink(by: number): void {
    const { shared, size } = this.#options;
    if (!shared) return;
    this.#size = Math.min(size, Math.max(1, this.#stock.open().length - by));
    clearTimeout(this.#regrowth);
    this.#regrowth = setTimeout(() => {
      this.#size = size;
      this.#admitWaiters();
    }, SHRUNK_MS).unref();
  }

  async #connect(database: string, pipeline: boolean): Promise<Connection> {
    const connection = await Connection.open({ ...this.#options.connect, pipeline }, database);
    this.#stock.add(connection);
    connection.onBroken = () => {
      if (this.#stock.isIdle(connection)) void this.#discard(connection);
    };
    try {
      if (this.#closed) throw new Error('The app is closed.');
      connection.canPrepare = this.#direct ??= await answered(connection.isDirect());
      return connection;
    } catch (error) {
      await this.#discard(connection);
      throw error;
    }
  }

  #vacate(lane: Lane): void {
    lane.leased--;
    lane.base.leased--;
    this.#leased--;
    this.#admitWaiters();
    this.#forgetIfUnused(lane);
  }

  #admitWaiters(): void {
    for (const next of this.#turns) {
      if (this.#leased >= this.#size) break;
      if (!this.#mayLease(next)) continue;
      // To the back of the line, where this loop meets it again.
      this.#turns.delete(next);
      this.#turns.add(next);
      const [first] = next.waiters;
      first?.admit();
    }
  }

  #discard(connection: Connection): Promise<void> {
    this.#stock.remove(connection);
    return this.#slots.track(connection.close());
  }

  #sweep(): void {
    for (const connection of this.#stock.idle()) {
      if (this.#stock.idleMs(connection) > IDLE_MS) void this.#discard(connection);
    }
  }

  #lane(database: string, space: Space | undefined): Lane {
    const key = space ? `${database}/${space.schema}` : database;
    let lane = this.#lanes.get(key);
    if (!lane) {
      const base = this.#bases.get(database) ?? {
        database,
        leased: 0,
        opening: 0,
        lanes: 0,
      };
      this.#bases.set(database, base);
      base.lanes++;
      this.#lanes.set(key, (lane = { key, base, space, leased: 0, waiters: new Set() }));
    }
    return lane;
  }

  #forgetIfUnused(lane: Lane): void {
    if (lane.leased + lane.waiters.size > 0 || this.#lanes.get(lane.key) !== lane) return;
    this.#lanes.delete(lane.key);
    if (--lane.base.lanes === 0) this.#bases.delete(lane.base.database);
  }
}

async function answered<T>(answer: Promise<T>): Promise<T> {
  if (await settlesWithin(answer, QUERY_TIMEOUT_MS)) return answer;
  throw unavailable(new Error(`No answer within ${QUERY_TIMEOUT_MS} ms`));
}

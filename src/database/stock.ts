import type { Connection } from './connection.js';
import type { Space } from './space.js';

/** The connections to one database. */
interface Group {
  open: Set<Connection>;
  /** The longest idle first. */
  idle: Connection[];
}

const IN_USE_MS = 1000;
/** For the last connection to a common database. */
const LAST_IN_USE_MS = 10_000;

/** A pool's open connections: which of the idle ones a lease gets, and which gives way to a new one. */
export class Stock {
  readonly #groups = new Map<string, Group>();
  /** Idle connections and since when, the longest idle first. */
  readonly #idle = new Map<Connection, number>();

  get idleCount(): number {
    return this.#idle.size;
  }

  /** Without a database, those to all. */
  open(database?: string): Connection[] {
    if (database) return [...(this.#groups.get(database)?.open ?? [])];
    return [...this.#groups.values()].flatMap(({ open }) => [...open]);
  }

  /** The longest idle first. */
  idle(database?: string): readonly Connection[] {
    return database ? (this.#groups.get(database)?.idle ?? []) : [...this.#idle.keys()];
  }

  /** 0 for one that is leased. */
  idleMs(connection: Connection): number {
    const now = performance.now();
    return now - (this.#idle.get(connection) ?? now);
  }

  isIdle(connection: Connection): boolean {
    return this.#idle.has(connection);
  }

  /** A new connection, which is leased. */
  add(connection: Connection): void {
    const group = this.#groups.get(connection.database) ?? { open: new Set(), idle: [] };
    this.#groups.set(connection.database, group);
    group.open.add(connection);
  }

  remove(connection: Connection): void {
    const group = this.#groups.get(connection.database);
    if (!group?.open.delete(connection)) return;
    if (this.#idle.delete(connection)) group.idle.splice(group.idle.indexOf(connection), 1);
    if (group.open.size === 0) this.#groups.delete(connection.database);
  }

  putBack(connection: Connection): void {
    this.#groups.get(connection.database)?.idle.push(connection);
    this.#idle.set(connection, performance.now());
  }

  /** The last one used. In a common database: one that knows the tenant, or else the longest idle. */
  take(database: string, space: Space | undefined): Connection | undefined {
    const idle = this.#groups.get(database)?.idle ?? [];
    const index = space ? idle.findLastIndex((one) => one.knows(space)) : idle.length - 1;
    const [connection] = idle.splice(Math.max(index, 0), 1);
    if (connection) this.#idle.delete(connection);
    return connection;
  }

  /** Whether some connection knows the tenant, and all that do are leased. */
  knowsOnlyBusy(database: string, space: Space): boolean {
    const group = this.#groups.get(database);
    if (!group || group.idle.some((one) => one.knows(space))) return false;
    for (const one of group.open) if (one.knows(space)) return true;
    return false;
  }

  /** The longest idle one. The last to a common database goes last: hundreds of tenants need it. */
  leastMissed(): Connection | undefined {
    for (const connection of this.#idle.keys()) if (!this.#isLast(connection)) return connection;
    return this.#idle.keys().next().value;
  }

  /** Whether one is idle that its database has not needed lately. */
  hasSpare(): boolean {
    const connection = this.leastMissed();
    if (!connection) return true;
    return this.idleMs(connection) >= (this.#isLast(connection) ? LAST_IN_USE_MS : IN_USE_MS);
  }

  #isLast({ isCommon, database }: Connection): boolean {
    return isCommon && this.#groups.get(database)?.open.size === 1;
  }
}

import pg from 'pg';
import { settlesWithin } from '../time.js';
import type { Connection } from './connection.js';

/** A pool, as the others on its server see it. Without a database, all of its connections count. */
export interface Holder {
  /** The control database's share, which gives way last. */
  reserved: boolean;
  holds(database?: string): number;
  /** Closes the longest idle connection. Undefined if there is none. */
  closeIdle(database?: string): Promise<void> | undefined;
  /** For a while, lets no more leases in than it has connections, less so many. */
  shrink(by: number): void;
}

/** A lease for which the server had no slot. */
export interface Claim {
  holder: Holder;
  database: string;
  limit: Limit;
  signal: AbortSignal;
  reuse(): Connection | undefined;
  open(): Promise<Connection>;
}

/** A role's limit counts as the server's: any of the role's connections makes room. */
export type Limit = 'server' | 'database';

/** Slots that other processes free are noticed only by asking. */
const ASK_AGAIN_MS = 250;
/** A backend that was refused, or is leaving, counts for a moment longer. */
const GRACE = { attempts: 3, ms: 30 };

/** The limit for which PostgreSQL or PgBouncer refused a connection, if that is why. */
export function limitOf(error: unknown): Limit | undefined {
  const cause = error instanceof Error ? error.cause : undefined;
  if (!(cause instanceof pg.DatabaseError)) return undefined;
  if (cause.code === '53300') return cause.routine === 'CheckMyDatabase' ? 'database' : 'server';
  if (cause.code !== '08P01') return undefined;
  if (cause.message.includes('max_db_client_connections')) return 'database';
  return /no more connections allowed|client connections exceeded/.test(cause.message)
    ? 'server'
    : undefined;
}

/**
 * What a process does when a server has fewer slots than its pools may use. Refused leases line up.
 * The first takes the slot of an idle connection, or of the next to be released. It fails only if
 * the process holds nothing that could make room.
 */
export class Slots {
  readonly holders = new Set<Holder>();
  /** The end of each line: that of a database with a limit of its own, or the server's. */
  readonly #lines = new Map<string | undefined, Promise<unknown>>();
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #sleepers = new Set<() => void>();
  #refusalsInVain = 0;

  /** Notes that a connection is being opened or closed, so that it is not yet clear who holds what. */
  track<T>(change: Promise<T>): Promise<T> {
    const settled: Promise<unknown> = Promise.allSettled([change]).then(() =>
      this.#underWay.delete(settled),
    );
    this.#underWay.add(settled);
    return change;
  }

  released(): void {
    for (const wake of this.#sleepers) wake();
  }

  hasLine(database: string): boolean {
    return this.#lines.has(database);
  }

  async claim(claim: Claim): Promise<Connection> {
    const line = claim.limit === 'database' ? claim.database : undefined;
    const ahead = this.#lines.get(line);
    const turn = unlessAborted(ahead, claim.signal).then(() => this.#takeTurn(claim));
    const end = Promise.allSettled([ahead, turn]).then(() => {
      if (this.#lines.get(line) === end) this.#lines.delete(line);
    });
    this.#lines.set(line, end);
    return turn;
  }

  async #takeTurn(claim: Claim): Promise<Connection> {
    for (let { limit } = claim; ;) {
      await unlessAborted(Promise.all(this.#underWay), claim.signal);
      const database = limit === 'database' ? claim.database : undefined;
      if (!database) for (const each of this.holders) each.shrink(each === claim.holder ? 0 : 1);
      const idle = claim.reuse();
      if (idle) return idle;
      const closing = this.#closeIdle(claim.holder, database);
      await closing;

      let wake = (): void => undefined;
      const released = new Promise<void>((resolve) => this.#sleepers.add((wake = resolve)));
      try {
        const connection = await claim.open();
        this.#refusalsInVain = 0;
        if (!database) claim.holder.shrink(0);
        return connection;
      } catch (error) {
        const again = limitOf(error);
        const holding = [...this.holders].some((each) => each.holds(database) > 0);
        if (holding) this.#refusalsInVain = 0;
        if (!again || (!holding && ++this.#refusalsInVain > GRACE.attempts)) throw error;
        limit = again;
        const pause = holding && !closing ? ASK_AGAIN_MS : GRACE.ms;
        await unlessAborted(settlesWithin(released, pause), claim.signal);
      } finally {
        this.#sleepers.delete(wake);
      }
    }
  }

  #closeIdle(claimant: Holder, database: string | undefined): Promise<void> | undefined {
    const holding = [...this.holders].filter((each) => each.holds(database) > 0);
    const ordinary = holding.filter(({ reserved }) => !reserved);
    const lastResort = claimant.reserved || ordinary.length === 0;
    const reserved = lastResort ? holding.filter((each) => each.reserved) : [];
    for (const holder of [...ordinary, ...reserved]) {
      const closing = holder.closeIdle(database);
      if (closing) return closing;
    }
    return undefined;
  }
}

function unlessAborted(wait: Promise<unknown> | undefined, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', abort, { once: true });
    void Promise.resolve(wait).then(() => {
      signal.removeEventListener('abort', abort);
      resolve();
    });
  });
}

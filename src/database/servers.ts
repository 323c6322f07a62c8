import { clientConfig } from '../settings/database-url.js';
import { unavailable } from './faults.js';
import { Pool } from './pool.js';
import { Slots } from './slots.js';
import { parseLocation, type Space } from './space.js';

/** A database on a server, and the budget through which it is reached. */
export interface Target {
  pool: Pool;
  database: string;
  /** For a tenant in a common database. */
  space?: Space | undefined;
}

export const DEFAULT_SERVER = 'default';

/** The configured PostgreSQL servers, each with its budget of connections. */
export class Servers {
  /** The control database, on a reserved share of the default server's budget. */
  readonly control: Target;
  readonly controlShare: number;
  readonly #servers = new Map<string, Target>();

  constructor(
    readonly controlUrl: string,
    others: ReadonlyMap<string, string>,
    budget: number,
  ) {
    const slotsAt = new Map<string, Slots>();
    const open = (url: string, size: number, shared: boolean): Target => {
      const connect = clientConfig(url);
      const address = `${connect.host}:${connect.port ?? 5432}`;
      const slots = slotsAt.get(address) ?? new Slots();
      slotsAt.set(address, slots);
      const maxWaiting = 100 * budget;
      const maxWaitingPerDatabase = shared ? maxWaiting / 4 : maxWaiting;
      return {
        pool: new Pool({ connect, size, shared, maxWaiting, maxWaitingPerDatabase }, slots),
        database: connect.database ?? connect.user ?? 'postgres',
      };
    };
    this.controlShare = budget < 20 ? 2 : 4;
    this.control = open(controlUrl, this.controlShare, false);
    this.#servers.set(DEFAULT_SERVER, open(controlUrl, budget - this.controlShare, true));
    for (const [name, url] of others) this.#servers.set(name, open(url, budget, true));
  }

  get names(): string[] {
    return [...this.#servers.keys()];
  }

  /** Without a name, the database of the server's URL, from which others are created and dropped. */
  target(server: string, name?: string): Target {
    const found = this.#servers.get(server);
    if (!found) throw unavailable(new Error(`ROWHOUSE_SERVER_${server.toUpperCase()} is not set`));
    return name === undefined ? found : { pool: found.pool, ...parseLocation(name) };
  }

  /** Every pool, with the server and the share that it stands for. */
  get pools(): { server: string; share: 'control' | 'tenants'; pool: Pool }[] {
    return [
      { server: DEFAULT_SERVER, share: 'control', pool: this.control.pool },
      ...[...this.#servers].map(([server, { pool }]) => ({
        server,
        share: 'tenants' as const,
        pool,
      })),
    ];
  }

  async close(): Promise<void> {
    await Promise.all(this.pools.map(({ pool }) => pool.close()));
  }
}

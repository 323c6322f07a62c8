import { PrismaPg } from '@prisma/adapter-pg';
import type { SqlDriverAdapter, SqlDriverAdapterFactory } from '@prisma/driver-adapter-utils';
import type { Transaction } from '@prisma/driver-adapter-utils';
import pg from 'pg';
import type { Statement } from './connection.js';
import type { UnitOfWork } from './unit-of-work.js';

/** What Rowhouse needs of any generated Prisma client. */
export interface RootClient {
  $transaction<T>(
    body: (client: object) => Promise<T>,
    options: { timeout: number; maxWait: number },
  ): Promise<T>;
  $disconnect(): Promise<void>;
}

export type PrismaAdapter = SqlDriverAdapterFactory;

export interface BoundClient {
  client: object;
  release: () => void;
}

const INFO = { provider: 'postgres', adapterName: 'rowhouse' } as const;
// The unit of work keeps the time. This is the longest delay that a timer takes.
const NEVER = 2 ** 31 - 1;

/**
 * One Prisma client for all tenants. Each unit of work gets a transaction client of its own, bound
 * once, when Prisma starts that transaction. Routing each query instead would mix tenants up,
 * because Prisma merges concurrent `findUnique` calls of different callers into one query.
 */
export class PrismaBinding {
  readonly root: RootClient;
  #starting: Transaction | undefined;
  #line: Promise<unknown> = Promise.resolve();

  constructor(createClient: (adapter: PrismaAdapter) => RootClient) {
    const refuse = (): Promise<never> =>
      Promise.reject(new Error('There is no query outside a unit of work. Use ctx.prisma.'));
    const adapter: SqlDriverAdapter = {
      ...INFO,
      queryRaw: refuse,
      executeRaw: refuse,
      executeScript: refuse,
      startTransaction: () => {
        const transaction = this.#starting;
        this.#starting = undefined;
        return transaction ? Promise.resolve(transaction) : refuse();
      },
      getConnectionInfo: () => ({ supportsRelationJoins: true }),
      dispose: () => Promise.resolve(),
    };
    this.root = createClient({ ...INFO, connect: () => Promise.resolve(adapter) });
  }

  async bind(work: UnitOfWork): Promise<BoundClient> {
    const transaction = await transactionOf(work);
    // Prisma does not tell the adapter who is asking, so transactions start one at a time.
    // Starting involves no I/O.
    const bound = this.#line.then(() => this.#start(transaction));
    this.#line = Promise.allSettled([bound]);
    return bound;
  }

  #start(transaction: Transaction): Promise<BoundClient> {
    this.#starting = transaction;
    return new Promise((resolve, reject) => {
      const hold = (client: object): Promise<void> =>
        new Promise((release) => resolve({ client, release }));
      this.root.$transaction(hold, { timeout: NEVER, maxWait: NEVER }).catch(reject);
    });
  }
}

/** Prisma's own adapter converts arguments, results and errors. The statements go to `work`. */
async function transactionOf(work: UnitOfWork): Promise<Transaction> {
  const pool = Object.assign(Object.create(pg.Pool.prototype) as pg.Pool, {
    on: () => pool,
    query: (statement: Statement) => work.execute({ ...statement, prepare: true }),
  });
  const adapter = await new PrismaPg(pool).connect();
  if (adapter.underlyingDriver() !== pool) {
    throw new Error('Two copies of the package "pg" are installed. Run: npm dedupe');
  }
  return {
    ...INFO,
    // Keeps Prisma from sending BEGIN and COMMIT.
    options: { usePhantomQuery: true },
    queryRaw: (query) => adapter.queryRaw(query),
    executeRaw: (query) => adapter.executeRaw(query),
    commit: () => Promise.resolve(),
    rollback: () => Promise.resolve(),
  };
}

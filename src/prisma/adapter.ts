import { PrismaPg } from '@prisma/adapter-pg';
import type { SqlDriverAdapter, SqlDriverAdapterFactory } from '@prisma/driver-adapter-utils';
import type { Transaction } from '@prisma/driver-adapter-utils';
import type pg from 'pg';
import type { Result, Statement } from '../database/connection.js';

export type Send = (statement: Statement) => Promise<Result>;

const INFO = { provider: 'postgres', adapterName: 'rowhouse' } as const;

let poolPrototype: Promise<object> | undefined;

/** The driver adapter of a service's one client. It reaches no database: only its transactions do. */
export function sharedAdapter(next: () => Transaction | undefined): SqlDriverAdapterFactory {
  const adapter: SqlDriverAdapter = {
    ...INFO,
    queryRaw: refuseQuery,
    executeRaw: refuseQuery,
    executeScript: refuseQuery,
    startTransaction: async () => next() ?? refuseQuery(),
    getConnectionInfo: () => ({ supportsRelationJoins: true }),
    dispose: () => Promise.resolve(),
  };
  return { ...INFO, connect: () => Promise.resolve(adapter) };
}

export function refuseQuery(): Promise<never> {
  return Promise.reject(new Error('There is no query outside a unit of work. Use ctx.prisma.'));
}

/** Prisma's own adapter converts arguments, results and errors. The statements go to `send`. */
export async function transactionOver(send: Send): Promise<Transaction> {
  const pool = Object.assign(
    Object.create(await (poolPrototype ??= readPoolPrototype())) as pg.Pool,
    {
      on: () => pool,
      query: send,
    },
  );
  const adapter = await new PrismaPg(pool).connect();
  if (adapter.underlyingDriver() !== pool) {
    throw new Error('Rowhouse cannot work with this @prisma/adapter-pg. It needs 7.10.');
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

/** The adapter takes only a pool of its own copy of `pg`, which need not be ours. */
async function readPoolPrototype(): Promise<object> {
  // A pool opens no connection before its first query.
  const adapter = await new PrismaPg({}).connect();
  const prototype = Object.getPrototypeOf(adapter.underlyingDriver()) as object;
  await adapter.dispose();
  return prototype;
}

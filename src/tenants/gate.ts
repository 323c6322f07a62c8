import { LRUCache } from 'lru-cache';
import type { Queryable } from '../database/connection.js';
import type { Target } from '../database/servers.js';
import { UnitOfWork } from '../database/unit-of-work.js';
import { RowhouseError } from '../errors.js';
import { countMissing } from '../migrations/ledger.js';
import { locate, type Fleet, type Blueprint } from './fleet.js';
import type { TenantRecord } from './tenant.js';

/** Decides whether a tenant can be served now, and from which database. */
export class Gate {
  /** For each database, its number of missing migrations. Only zero is kept. */
  readonly #checks = new LRUCache<string, Promise<number>>({ max: 100_000 });

  constructor(
    private readonly fleet: Pick<Fleet, 'directory' | 'servers'>,
    private readonly timeoutMs: number,
  ) {}

  checkStatus({ slug, status }: TenantRecord): void {
    if (status === 'SUSPENDED') {
      throw new RowhouseError('TENANT_SUSPENDED', `Tenant "${slug}" is suspended.`);
    }
    if (status === 'MAINTENANCE' || this.fleet.directory.maintenance) {
      throw new RowhouseError('MAINTENANCE', `Tenant "${slug}" is in maintenance.`, {
        retryAfter: 30,
      });
    }
  }

  isReadOnly({ status }: TenantRecord): boolean {
    return status === 'READ_ONLY';
  }

  /** A database that is ahead, as in a rolling deploy, is served. One that is behind is not. */
  async target(blueprint: Blueprint, tenant: TenantRecord): Promise<Target> {
    const location = locate(this.fleet.directory, blueprint, tenant);
    if (!location)
      throw pending(blueprint, tenant, `has no database for "${blueprint.service}" yet`);
    const target = this.fleet.servers.target(location.server, location.name);
    // An attached database may have a namesake on another server, and may have been attached before.
    const key = blueprint.shared ? location.name : tenant.id + location.name;
    const missing = await (this.#checks.get(key) ?? this.#check(key, target, blueprint));
    if (missing === 0) return target;
    throw pending(blueprint, tenant, `is ${missing} migration${missing === 1 ? '' : 's'} behind`);
  }

  #check(key: string, target: Target, { tracks }: Blueprint): Promise<number> {
    // One unit of work for each ledger: a table that is not there fails the transaction.
    const query: Queryable['query'] = (text) => {
      const work = new UnitOfWork({ target, mode: 'query', timeoutMs: this.timeoutMs });
      return work.run(() => work.read({ text }));
    };
    // In a common database the ledgers are always there, and ten thousand checks must be cheap.
    const { pool, database, space } = target;
    const check = countMissing(space ? pool.on(database, space) : { query }, tracks);
    const forget = (): boolean => this.#checks.delete(key);
    this.#checks.set(key, check);
    check.then((missing) => missing > 0 && forget(), forget);
    return check;
  }
}

function pending({ shared }: Blueprint, { slug }: TenantRecord, problem: string): RowhouseError {
  const remedy = shared ? 'rowhouse migrate' : `rowhouse migrate --tenant ${slug}`;
  return new RowhouseError('MIGRATION_PENDING', `Tenant "${slug}" ${problem}. Run: ${remedy}`, {
    retryAfter: 10,
  });
}

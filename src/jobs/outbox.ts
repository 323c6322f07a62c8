import { randomBytes, randomUUID } from 'node:crypto';
import type { UnitOfWork } from '../database/unit-of-work.js';
import { toJson } from '../json.js';
import type { Context } from '../operation/context.js';
import type { Feature } from '../operation/feature.js';
import { Operation } from '../operation/operation.js';
import type { FailedJob } from '../tenants/fleet.js';
import { findJob, jobOf, unlisted } from './definition.js';
import type { Pointer, Queue } from './queue.js';

export interface StoredJob {
  payload: unknown;
  actor: string | null;
  requestId: string;
}

interface Pending {
  lock: string;
  jobs: { pointer: Pointer; attempts: number }[];
}

const DEFAULT_ATTEMPTS = 5;
const STORED = 'payload, actor, request_id AS "requestId"';

/**
 * Ties the queue to a transaction in another database. The job itself is a row written in that
 * transaction, and its queue entry is added just before the commit. So every committed job has an
 * entry, and an entry whose row never came, or is gone, is dropped.
 */
export class Outbox implements Feature {
  /** Called after the commit of new jobs, to spare a worker in this process its wait. */
  onCommitted: (() => void) | undefined;
  readonly #pending = new WeakMap<UnitOfWork, Pending>();

  constructor(private readonly queue: Queue) {}

  async add(operation: Operation, name: string, payload: unknown): Promise<void> {
    const { work, tenant, context } = operation;
    const row = randomUUID();
    await work.savepoints.inTurn(async () => {
      // In its turn, or the rollback of a sibling's savepoint would take the entry's hook along.
      const lock = this.#point(operation, name, row);
      await work.execute({
        text: `INSERT INTO rowhouse.job (id, tenant_id, name, payload, actor, request_id)
          SELECT $1, $2, $3, $4, $5, $6 FROM pg_advisory_xact_lock($7)`,
        values: [
          row,
          tenant.id,
          name,
          toJson(payload ?? null),
          context.actor,
          context.requestId,
          lock,
        ],
        prepare: true,
      });
    });
  }

  /** Takes over the jobs of a copied database. One that is no longer defined counts as failed. */
  async adopt(context: Context, failed: readonly FailedJob[]): Promise<void> {
    const operation = Operation.of(context);
    const { work, service, tenant } = operation;
    const { rows } = await work.execute<{ row: string; name: string }>({
      text: 'UPDATE rowhouse.job SET tenant_id = $1 RETURNING id AS row, name',
      values: [tenant.id],
    });
    const failures = new Map(failed.map((failure) => [failure.row, failure]));
    for (const { row, name } of rows) {
      const job = findJob(service, name);
      if (job && !failures.has(row)) {
        this.#point(operation, name, row);
        continue;
      }
      const failure = failures.get(row) ?? { row, attempts: 0, error: unlisted(service, name) };
      // No transaction holds this lock: the row has committed long before anyone can retry it.
      const pointer = { tenantId: tenant.id, service: service.name, name, row, lock: '0' };
      const attempts = job?.attempts ?? DEFAULT_ATTEMPTS;
      work.beforeCommit.push(() => this.queue.addFailed(pointer, attempts, failure));
    }
  }

  async remove(context: Context, { row }: Pointer): Promise<void> {
    const { work } = Operation.of(context);
    await work.execute({ text: 'DELETE FROM rowhouse.job WHERE id = $1', values: [row] });
  }

  /** Removes the job in the handler's transaction. Undefined if it was rolled back or is done. */
  async take({ work }: Operation, { row, lock }: Pointer): Promise<StoredJob | undefined> {
    // Waits until the enqueuing transaction has ended, either way.
    await work.read({ text: 'SELECT pg_advisory_xact_lock_shared($1)', values: [lock] });
    const text = `DELETE FROM rowhouse.job WHERE id = $1 RETURNING ${STORED}`;
    return (await work.execute<StoredJob>({ text, values: [row] })).rows[0];
  }

  /** Fails if the database takes no writes. */
  async touch({ work }: Operation, { row }: Pointer): Promise<void> {
    await work.execute({ text: 'UPDATE rowhouse.job SET id = id WHERE id = $1', values: [row] });
  }

  async read({ work }: Operation, { row }: Pointer): Promise<StoredJob | undefined> {
    const text = `SELECT ${STORED} FROM rowhouse.job WHERE id = $1`;
    return (await work.read<StoredJob>({ text, values: [row] })).rows[0];
  }

  close(): void {
    this.onCommitted = undefined;
  }

  /** Has an entry added before the commit, and returns the lock that it names. */
  #point({ work, service, tenant, report }: Operation, name: string, row: string): string {
    const { attempts = DEFAULT_ATTEMPTS } = jobOf(service, name);
    const pending = this.#pending.get(work) ?? {
      lock: String(randomBytes(8).readBigInt64BE()),
      jobs: [],
    };
    this.#pending.set(work, pending);
    const { lock, jobs } = pending;
    const { traceContext } = report;
    jobs.push({
      pointer: { tenantId: tenant.id, service: service.name, name, row, lock, traceContext },
      attempts,
    });
    // A hook for each job, since a savepoint's rollback takes its hooks along. The first adds all.
    work.beforeCommit.push(() => this.queue.add(jobs.splice(0)));
    work.afterCommit.push(() => this.onCommitted?.());
    return lock;
  }
}

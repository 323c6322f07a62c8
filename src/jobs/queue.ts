import PgBoss from 'pg-boss';
import type { Queryable } from '../database/connection.js';
import type { FailedJob } from '../tenants/fleet.js';
import { untilSuccess } from '../time.js';

/** Points to a row of `rowhouse.job` in a tenant's database. It holds none of the tenant's data. */
export interface Pointer {
  tenantId: string;
  service: string;
  name: string;
  row: string;
  /** The advisory lock that the enqueuing transaction holds until it ends. */
  lock: string;
  /** The trace of the operation that enqueued it. */
  traceContext?: Record<string, string> | undefined;
}

export interface Entry extends Pointer {
  id: string;
  isLastAttempt: boolean;
}

export interface ListedJob {
  id: string;
  tenant: string;
  service: string;
  name: string;
  state: 'waiting' | 'running' | 'failed';
  attempts: number;
  error: string | null;
}

const QUEUE = 'rowhouse';
/** A running job whose worker has given no sign of life for so long goes to another. */
const EXPIRE_SECONDS = 15;

const OUTCOME = `retry_count + (started_on IS NOT NULL)::int AS attempts,
  coalesce(output->>'message', output#>>'{value,message}') AS error`;

const FAILURES = `FROM pgboss.job j JOIN tenant t ON t.id = singleton_key::uuid
  WHERE state = 'failed' AND ($1::text IS NULL OR singleton_key = $1)`;

const INDEXES = `SELECT pg_advisory_xact_lock(3, 0);
  CREATE INDEX IF NOT EXISTS rowhouse_turn ON pgboss.job (priority DESC, created_on, id) WHERE state < 'active';
  CREATE INDEX IF NOT EXISTS rowhouse_tenant ON pgboss.job (singleton_key, priority);
  CREATE INDEX IF NOT EXISTS rowhouse_active ON pgboss.job (started_on) WHERE state = 'active'`;

// Fair queueing: priorities count down, one step for each job of a tenant, and a tenant with
// nothing waiting starts level with the head of the queue.
const NEXT_PRIORITY = `SELECT coalesce(least(
  (SELECT min(priority) - 1 FROM pgboss.job WHERE singleton_key = $1 AND state < 'active'),
  (SELECT max(priority) FROM pgboss.job WHERE state < 'active' AND start_after <= now())), 0) AS next`;

/**
 * pg-boss, on the control database's share of connections. Its API has no heartbeat, no way to put
 * a job back and no listing, so those are SQL on its table; its version is pinned for that.
 */
export class Queue {
  readonly #boss = untilSuccess(() => this.#start());

  constructor(private readonly control: Queryable) {}

  /** All of one tenant. */
  async add(jobs: readonly { pointer: Pointer; attempts: number }[]): Promise<void> {
    const singletonKey = jobs[0]?.pointer.tenantId;
    if (!singletonKey) return;
    const [{ next } = { next: 0 }] = await this.#query<{ next: number }>(NEXT_PRIORITY, [
      singletonKey,
    ]);
    const entries = jobs.map(({ pointer, attempts }, index) => ({
      name: QUEUE,
      data: pointer,
      singletonKey,
      priority: next - index,
      retryLimit: attempts - 1,
      retryDelay: 1,
      retryBackoff: true,
      expireInSeconds: EXPIRE_SECONDS,
    }));
    await (await this.#boss()).insert(entries);
  }

  /** Adds an entry that has failed elsewhere. No worker ever sees it waiting. */
  async addFailed(pointer: Pointer, attempts: number, failure: FailedJob): Promise<void> {
    await this.#query(
      `INSERT INTO pgboss.job (name, data, singleton_key, state, retry_limit, retry_delay,
         retry_backoff, expire_in, retry_count, started_on, completed_on, output, policy)
       VALUES ($1, $2, $3, 'failed', $4, 1, true, $5 * interval '1 second', greatest($6 - 1, 0),
         CASE WHEN $6 > 0 THEN now() END, now(), $7, 'standard')`,
      [
        ...[QUEUE, pointer, pointer.tenantId, attempts - 1, EXPIRE_SECONDS],
        ...[failure.attempts, { message: failure.error }],
      ],
    );
  }

  async take(batchSize: number): Promise<Entry[]> {
    const jobs = await (
      await this.#boss()
    ).fetch<Pointer>(QUEUE, { batchSize, includeMetadata: true });
    return jobs.map(({ id, data, retryCount, retryLimit }) => ({
      ...data,
      id,
      isLastAttempt: retryCount >= retryLimit,
    }));
  }

  async complete({ id }: Pick<Entry, 'id'>): Promise<void> {
    await (await this.#boss()).deleteJob(QUEUE, id);
  }

  async fail({ id }: Entry, message: string): Promise<void> {
    await (await this.#boss()).fail(QUEUE, id, { message });
  }

  /** Puts an entry back without using up an attempt. The tenant's other jobs wait with it. */
  async postpone({ id, tenantId }: Entry): Promise<void> {
    await this.#query(
      `UPDATE pgboss.job SET start_after = greatest(start_after, now() + interval '2 seconds'),
         state = CASE WHEN id = $1 THEN 'retry' ELSE state END,
         started_on = CASE WHEN id <> $1 THEN started_on END
       WHERE (name, id) IN (SELECT name, id FROM pgboss.job WHERE singleton_key = $2
         AND (state < 'active' OR id = $1 AND state = 'active') FOR UPDATE SKIP LOCKED)`,
      [id, tenantId],
    );
  }

  /** Keeps these entries with this worker, and frees those of dead workers. */
  async heartbeat(ids: readonly string[]): Promise<void> {
    const renew = `UPDATE pgboss.job SET started_on = now() WHERE state = 'active' AND id = ANY($1)`;
    if (ids.length > 0) await this.#query(renew, [ids]);
    await (await this.#boss()).expire();
  }

  /** A tenant that is still being created has databases, though the directory does not list it. */
  async dropOrphans(): Promise<void> {
    await this.#query(
      `DELETE FROM pgboss.job
       WHERE (created_on < now() - interval '1 minute' OR state = 'failed')
         AND NOT EXISTS (SELECT FROM tenant WHERE id = singleton_key::uuid)
         AND NOT EXISTS (SELECT FROM service_database WHERE tenant_id = singleton_key::uuid)`,
      [],
    );
  }

  list(selection: {
    tenantId?: string | undefined;
    failed?: boolean | undefined;
  }): Promise<ListedJob[]> {
    return this.#query<ListedJob>(
      `SELECT j.id, slug AS tenant, data->>'service' AS service, data->>'name' AS name,
         CASE state WHEN 'failed' THEN 'failed' WHEN 'active' THEN 'running' ELSE 'waiting' END AS state,
         ${OUTCOME}
       FROM pgboss.job j JOIN tenant t ON t.id = singleton_key::uuid
       WHERE ($1::text IS NULL OR singleton_key = $1) AND (state = 'failed' OR $2::boolean IS NOT TRUE)
       ORDER BY created_on, priority DESC`,
      [selection.tenantId, selection.failed],
    );
  }

  failed(tenantId: string, service: string): Promise<FailedJob[]> {
    return this.#query<FailedJob>(
      `SELECT data->>'row' AS row, ${OUTCOME} FROM pgboss.job
       WHERE state = 'failed' AND singleton_key = $1 AND data->>'service' = $2`,
      [tenantId, service],
    );
  }

  /** The latest first. `after` is the `failedAt` and the id of the last one that was read. */
  failures(
    tenantId: string | undefined,
    after: readonly (string | null)[] | undefined,
    limit: number,
  ): Promise<(Omit<ListedJob, 'state'> & { failedAt: Date })[]> {
    const failedAt = `date_trunc('milliseconds', coalesce(completed_on, created_on))`;
    return this.#query(
      `SELECT j.id, slug AS tenant, data->>'service' AS service, data->>'name' AS name, ${OUTCOME},
         ${failedAt} AS "failedAt"
       ${FAILURES} AND ($2::timestamptz IS NULL OR (${failedAt}, j.id) < ($2, $3::uuid))
       ORDER BY "failedAt" DESC, j.id DESC LIMIT $4`,
      [tenantId, after?.[0], after?.[1], limit],
    );
  }

  async countFailures(tenantId: string | undefined): Promise<number> {
    const text = `SELECT count(*)::int ${FAILURES}`;
    return (await this.#query<{ count: number }>(text, [tenantId]))[0]?.count ?? 0;
  }

  async failedPointer(id: string): Promise<Pointer | undefined> {
    const text = `SELECT data FROM pgboss.job WHERE state = 'failed' AND name = $1 AND id = $2`;
    return (await this.#query<{ data: Pointer }>(text, [QUEUE, id]))[0]?.data;
  }

  /** Gives failed entries all their attempts again. */
  async retry(ids: readonly string[]): Promise<void> {
    await this.#query(
      `UPDATE pgboss.job SET state = 'created', retry_count = 0, started_on = NULL, completed_on = NULL,
         start_after = now() WHERE state = 'failed' AND id = ANY($1)`,
      [ids],
    );
  }

  async #query<Row extends object>(text: string, values: unknown[]): Promise<Row[]> {
    await this.#boss();
    return (await this.control.query<Row>(text, values)).rows;
  }

  async #start(): Promise<PgBoss> {
    const db = {
      executeSql: (text: string, values?: unknown[]) => this.control.query(text, values),
    };
    // Without its own timers. Its housekeeping would also archive failed jobs out of sight.
    const boss = await new PgBoss({ db, supervise: false, schedule: false }).start();
    if (!(await boss.getQueue(QUEUE))) await boss.createQueue(QUEUE);
    const { rows } = await this.control.query(
      `SELECT WHERE to_regclass('pgboss.rowhouse_active') IS NULL`,
    );
    if (rows.length > 0) await this.control.query(INDEXES);
    return boss;
  }
}

import { explain } from '../database/faults.js';
import { RowhouseError } from '../errors.js';
import { callerOf } from '../operation/caller.js';
import { startReport, type Report } from '../operation/feature.js';
import type { Operation } from '../operation/operation.js';
import type { OperationRunner } from '../operation/runner.js';
import { isSamePlace } from '../tenants/moving.js';
import type { TenantRecord } from '../tenants/tenant.js';
import { repeat, settlesWithin, type Loop } from '../time.js';
import { jobOf, type JobDefinition, type ServiceWithJobs } from './definition.js';
import type { Outbox } from './outbox.js';
import type { Entry, Queue } from './queue.js';

export interface WorkerParts {
  queue: Queue;
  outbox: Outbox;
  runner: OperationRunner;
  services: readonly ServiceWithJobs[];
  concurrency: number;
}

const POLL_MS = 500;
const HEARTBEAT_MS = 3000;
const SWEEP_MS = 30_000;
const DEFAULT_TIMEOUT_MS = 30_000;
const STOP_MS = 5000;

/** These say that the tenant cannot be served, unless it was the job that brought them about. */
const WAITS = /^(MAINTENANCE|MIGRATION_PENDING|DATABASE_UNAVAILABLE|OVERLOADED|TENANT_)/;

/** Runs the jobs of all tenants. It polls the control database, and never a tenant's. */
export class Worker {
  readonly #running = new Map<string, Promise<void>>();
  readonly #interrupts = new Set<() => void>();
  readonly #poll: Loop;
  readonly #chores: Loop[];
  #interrupted = false;

  constructor(private readonly parts: WorkerParts) {
    const { queue, outbox, runner } = parts;
    const warn = (err: unknown): void => runner.options.log.warn({ err }, 'The job queue is away');
    this.#poll = repeat(POLL_MS, () => this.#take(), warn);
    this.#chores = [
      repeat(HEARTBEAT_MS, () => queue.heartbeat([...this.#running.keys()]), warn),
      repeat(SWEEP_MS, () => queue.dropOrphans(), warn),
    ];
    outbox.onCommitted = () => this.#poll.wake();
    this.#poll.wake();
  }

  /** Jobs that do not end within five seconds are rolled back, and go to another worker. */
  async close(): Promise<void> {
    await this.#poll.stop();
    const running = Promise.all(this.#running.values());
    this.#interrupted = !(await settlesWithin(running, STOP_MS));
    for (const interrupt of this.#interrupts) interrupt();
    await running;
    await Promise.all(this.#chores.map((chore) => chore.stop()));
  }

  async #take(): Promise<void> {
    const { queue, concurrency, runner } = this.parts;
    if (this.#running.size >= concurrency) return;
    for (const entry of await queue.take(concurrency - this.#running.size)) {
      if (this.#running.has(entry.id)) continue;
      const done = this.#handle(entry)
        // The entry expires then, and the next worker finds out whether the job was done.
        .catch((err: unknown) =>
          runner.options.log.warn({ err, job: entry.name }, "A job's outcome was not recorded"),
        )
        .finally(() => {
          this.#running.delete(entry.id);
          this.#poll.wake();
        });
      this.#running.set(entry.id, done);
    }
  }

  async #handle(entry: Entry): Promise<void> {
    const { queue, runner } = this.parts;
    const { directory, gate } = runner.options;
    const tenant = await directory.byId(entry.tenantId);
    if (!tenant || gate.isReadOnly(tenant)) return queue.postpone(entry);

    const report: Report = {
      ...startReport(entry.service, 'job', callerOf({})),
      tenant,
      name: entry.name,
      traceContext: entry.traceContext,
    };
    return runner.surround(report, () => this.#attempt(entry, report, tenant));
  }

  async #attempt(entry: Entry, report: Report, tenant: TenantRecord): Promise<void> {
    const { queue, outbox, runner } = this.parts;
    const { directory, gate, log } = runner.options;
    let found: boolean;
    let started = false;
    try {
      gate.checkStatus(tenant);
      found = await this.#inWork(entry, report, async (job, operation) => {
        const stored = await outbox.take(operation, entry);
        if (!stored) return false;
        started = true;
        await job.run(operation.resume(stored), stored.payload);
        return true;
      });
    } catch (error) {
      const code = error instanceof RowhouseError ? error.code : 'INTERNAL_SERVER_ERROR';
      const { requestId } = report.caller;
      const details = { err: error, requestId, tenant: tenant.slug, job: entry.name };
      report.outcome = code;
      if (this.#interrupted) return queue.postpone(entry);
      if (WAITS.test(code) && !(started && (await this.#isServed(entry, report)))) {
        if (code === 'DATABASE_UNAVAILABLE') log.warn(details, 'A job waits for its database');
        return queue.postpone(entry);
      }
      log.error(details, 'A job failed');
      runner.finish(report);
      if (entry.isLastAttempt) await this.#giveUp(entry, report, error);
      return queue.fail(entry, explain(error).trim().split('\n').at(-1)?.slice(0, 500) ?? '');
    }

    if (found) runner.finish(report);
    else {
      // This process may have looked in a database that the tenant has just left.
      await directory.refresh();
      const now = await directory.byId(tenant.id);
      if (!now || !isSamePlace(now, tenant)) return queue.postpone(entry);
    }
    return queue.complete(entry);
  }

  /** Whether the job's own row can be written to, in the place where the tenant is now. */
  async #isServed(entry: Entry, report: Report): Promise<boolean> {
    const { outbox, runner } = this.parts;
    try {
      await runner.options.directory.refresh();
      const tenant = await runner.admission.current(report);
      if (!report.tenant || !isSamePlace(tenant, report.tenant)) return false;
      await this.#inWork(entry, { ...report, tenant }, (_, work) => outbox.touch(work, entry));
      return true;
    } catch {
      return false;
    }
  }

  async #giveUp(entry: Entry, report: Report, error: unknown): Promise<void> {
    const { outbox, runner } = this.parts;
    await this.#inWork(entry, report, async (job, operation) => {
      const stored = job.onFailure && (await outbox.read(operation, entry));
      if (stored) await job.onFailure?.(operation.resume(stored), stored.payload, error);
    }).catch((err: unknown) =>
      runner.options.log.error({ err, job: entry.name }, 'onFailure failed'),
    );
  }

  async #inWork<T>(
    entry: Entry,
    report: Report,
    body: (job: JobDefinition, operation: Operation) => Promise<T>,
  ): Promise<T> {
    const service = this.parts.services.find(({ name }) => name === entry.service);
    if (!service) throw new Error(`This worker does not host the service "${entry.service}".`);
    const job = jobOf(service, entry.name);
    report.caller.onGone = (interrupt) => {
      this.#interrupts.add(interrupt);
      return () => this.#interrupts.delete(interrupt);
    };
    const task = { service, report, writes: true, timeoutMs: job.timeoutMs ?? DEFAULT_TIMEOUT_MS };
    return this.parts.runner.run(task, (operation) => body(job, operation));
  }
}

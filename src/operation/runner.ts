import { setTimeout as sleep } from 'node:timers/promises';
import { blame } from '../database/client-faults.js';
import { Fenced, StricterLevel, TransientError, timedOut } from '../database/faults.js';
import type { Target } from '../database/servers.js';
import type { Level, Mode } from '../database/transaction.js';
import { UnitOfWork } from '../database/unit-of-work.js';
import { RowhouseError } from '../errors.js';
import { LIMITS } from '../settings/limits.js';
import type { Control } from '../tenants/control.js';
import { PASS_FENCE } from '../tenants/moving.js';
import { settlesWithin } from '../time.js';
import { Admission, type AdmissionOptions } from './admission.js';
import type { Credentials } from './context.js';
import { extendContext } from './extend-context.js';
import { faultyFields } from './faulty-fields.js';
import type { Report } from './feature.js';
import { currentField } from './field-trace.js';
import type { HostedService } from './hosted-service.js';
import { Operation, type Surroundings } from './operation.js';
import { joined } from './response-headers.js';
import { badToken } from './tokens.js';
import { Whereabouts } from './whereabouts.js';

export interface RunnerOptions extends Surroundings, AdmissionOptions {
  control: Control;
  timeoutMs: number;
}

export interface Task {
  service: HostedService;
  /** Names the caller and the tenant, and collects what happens. */
  report: Report;
  writes: boolean;
  /** Those of a request. Jobs and scripts have none, and no viewer. */
  credentials?: Credentials;
  /** For all attempts together. 0 is no limit. */
  timeoutMs?: number | undefined;
  maxBytes?: number;
  /** The isolation level that an earlier attempt has asked for. */
  level?: Level;
  /** A move's pause does not end, so this runs as on a read-only tenant. */
  frozen?: boolean;
}

const ATTEMPTS = 4;
const BACKOFF_MS = 25;
const AFTERWARDS_MS = 10_000;
/** A write waits for a move so long at most, and for no more than this share of its time. */
const PAUSE_MS = 30_000;
const PAUSE_SHARE = 0.8;

/** Runs a request, a job or a script as operations, until one commits or may not be repeated. */
export class OperationRunner {
  readonly admission: Admission;
  readonly #whereabouts: Whereabouts;

  constructor(readonly options: RunnerOptions) {
    this.admission = new Admission(options);
    this.#whereabouts = new Whereabouts(options.directory, options.control);
  }

  /** After a transient fault, which leaves nothing committed, `body` runs again from the start. */
  async run<T>(task: Task, body: (operation: Operation) => Promise<T>): Promise<T> {
    // The admin service's changes cannot be rolled back, so they are neither cut short nor repeated.
    if (task.service.forOperator) return this.#attempt(task, Infinity, body);
    const deadline = performance.now() + ((task.timeoutMs ?? this.options.timeoutMs) || Infinity);
    const { report } = task;
    let waitUntil: number | undefined;
    for (let attempt = 1; ;) {
      try {
        // A request has waited for other things since its tenant was looked up, and so has a retry.
        const isRecent = !task.credentials && waitUntil === undefined;
        if (report.tenant && !(isRecent && this.#whereabouts.isCertain(report.tenant))) {
          report.tenant = await this.#whereabouts.find(report.tenant);
        }
        return await this.#attempt(task, deadline, body);
      } catch (error) {
        if (error instanceof Fenced && report.tenant) {
          const now = performance.now();
          waitUntil ??= now + Math.min(PAUSE_MS, (deadline - now) * PAUSE_SHARE);
          const frozen = !(await this.#whereabouts.awaitSwitch(report.tenant, waitUntil));
          await this.admission.current(report);
          task = { ...task, frozen };
          continue;
        }
        if (error instanceof StricterLevel) {
          task = { ...task, level: (error as StricterLevel<Level>).level };
          continue;
        }
        const pause = BACKOFF_MS * 2 ** attempt * Math.random();
        const inTime = performance.now() + pause < deadline;
        if (!(error instanceof TransientError && attempt++ < ATTEMPTS && inTime)) throw error;
        await sleep(pause);
      }
    }
  }

  /**
   * Finds the fields that these errors are about, for the reply. It may ask the catalog, so it
   * comes after the unit of work. If that fails, the errors are told without fields.
   */
  async blameFields(service: HostedService, report: Report, errors: unknown[]): Promise<void> {
    const [{ blueprint, definition }, { tenant, caller }] = [service, report];
    if (!blueprint || !tenant) return;
    const models = definition.database?.models ?? [];
    const target = (): Promise<Target> => this.options.gate.target(blueprint, tenant);
    try {
      for (const error of new Set(errors.slice(0, LIMITS.errors))) {
        if (error instanceof Error) blame(error, await faultyFields(error, models, target));
      }
    } catch (err) {
      const details = { err, requestId: caller.requestId, tenant: tenant.slug };
      this.options.log.warn(details, "An error's fields could not be found");
    }
  }

  surround<T>(report: Report, body: () => Promise<T>): Promise<T> {
    let next = body;
    for (const feature of this.options.features) {
      if (feature.surround) next = feature.surround.bind(feature, report, next) as typeof body;
    }
    return next();
  }

  /** For a request that was turned away before it could be run. */
  finishRefused(report: Report): void {
    void this.surround(report, () => Promise.resolve(this.finish(report)));
  }

  finish(report: Report): void {
    for (const feature of this.options.features) feature.finish?.(report);
  }

  async #attempt<T>(
    task: Task,
    deadline: number,
    body: (operation: Operation) => Promise<T>,
  ): Promise<T> {
    const { service, report, maxBytes, level } = task;
    const { blueprint } = service;
    const target =
      blueprint && report.tenant && (await this.options.gate.target(blueprint, report.tenant));
    const timeLeft = Math.ceil(deadline - performance.now());
    if (timeLeft <= 0) throw timedOut();

    const work = new UnitOfWork({
      target,
      mode: this.#modeOf(task),
      level,
      compoundRelations: service.compoundRelations,
      timeoutMs: timeLeft === Infinity ? 0 : timeLeft,
      maxBytes,
      watcher: report.watcher,
      onStatement(sql) {
        report.statements++;
        report.trace?.push({ sql, field: currentField() });
      },
    });
    if (work.mode === 'mutation' && report.tenant?.movingTo) work.sendWithNext(PASS_FENCE);
    const operation = new Operation(this.options, service, report, work);
    const unwatch = service.forOperator
      ? undefined
      : report.caller.onGone?.(() => work.abort(gone()));
    let committed = false;
    let answered = !task.writes;
    try {
      const value = await work.run(async () => {
        work.assertOpen();
        if (task.credentials) await authenticate(operation, task.credentials);
        operation.begin();
        if (service.definition.extendContext && report.tenant) await extendContext(operation);
        return body(operation);
      });
      committed = answered = true;
      return value;
    } catch (error) {
      if ([TransientError, StricterLevel, Fenced].some((Kind) => error instanceof Kind))
        answered = false;
      throw error;
    } finally {
      unwatch?.();
      // A hook that hangs must not keep the client from learning that its write is stored.
      const closing = operation.close(committed);
      if (closing) await settlesWithin(closing, AFTERWARDS_MS);
      const { responseHeaders } = operation;
      if (answered && responseHeaders) report.headers = joined(report.headers, responseHeaders);
    }
  }

  #modeOf({ writes, frozen, report: { tenant } }: Task): Mode {
    if (!writes) return 'query';
    // A mutation that writes nothing, such as a login, still works.
    return frozen || (tenant && this.options.gate.isReadOnly(tenant)) ? 'frozen' : 'mutation';
  }
}

async function authenticate(operation: Operation, credentials: Credentials): Promise<void> {
  const { definition } = operation.service;
  const viewer = (await definition.authenticate?.(operation.context, credentials)) ?? null;
  if (!viewer && (credentials.claims || credentials.identity || credentials.token))
    throw badToken();
  operation.viewer = viewer;
  operation.report.actor = credentials.operator ? 'operator' : viewer?.name;
}

function gone(): RowhouseError {
  return new RowhouseError('BAD_REQUEST', 'The client went away. Nothing was written.', {
    status: 499,
  });
}

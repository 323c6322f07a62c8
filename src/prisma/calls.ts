import type { Result, Statement } from '../database/connection.js';
import type { Savepoint } from '../database/savepoints.js';
import type { UnitOfWork } from '../database/unit-of-work.js';
import type { Send } from './adapter.js';
import type { Call, PrismaBinding } from './binding.js';
import { Lookups, type KeyTypes } from './lookups.js';

export interface CallOptions {
  /** Whether an operation can go on after a call's statement has failed. */
  catchableErrors: boolean;
  models: KeyTypes;
}

export interface FailedCall {
  model?: string | undefined;
  action: string;
  args: unknown;
}

/** One `$transaction`. Its client refuses calls once it has been rolled back, or is out of time. */
export interface Nested {
  savepoint: Savepoint;
  check(): void;
}

/** What the running call has done so far. */
interface Progress {
  /** The call itself, unless an earlier one has made the transaction fail. */
  blamed: FailedCall;
  isRaw: boolean;
  isRead: boolean;
  changedRows: boolean;
  /** How many rows its first statement gave. */
  rows?: number;
}

const READS = /^(find|count|aggregate|groupBy)/;
const CHANGES = new Set(['INSERT', 'UPDATE', 'DELETE', 'MERGE']);
/** How Prisma brings a second table, or a count, into a statement. */
const COMPOUND = /\(SELECT | JOIN /;

const failedCalls = new WeakMap<object, FailedCall>();

/** The call of `ctx.prisma` that rejected with this error, or whose statement has failed with it. */
export function failedCall(error: unknown): FailedCall | undefined {
  return typeof error === 'object' && error !== null ? failedCalls.get(error) : undefined;
}

/**
 * Runs the Prisma calls of one unit of work: one at a time, in the order in which they were
 * started, and each whole or not at all. Inside a transaction of its own Prisma does neither. It
 * drops the calls of a tick after one that fails, and keeps the first half of a nested write.
 */
export class PrismaCalls {
  readonly #lookups: Lookups;

  constructor(
    private readonly binding: PrismaBinding,
    private readonly work: UnitOfWork,
    private readonly options: CallOptions,
  ) {
    this.#lookups = new Lookups(options.models, {
      inTurn: (run) => work.savepoints.next(run),
      alone: (call) => this.#alone(call),
      together: (calls) =>
        this.#run(merged(calls), async (send, progress) => ({
          found: await binding.find(calls, send),
          rows: progress.rows,
        })),
    });
  }

  async request(call: Call, nested?: Nested): Promise<unknown> {
    const { savepoints } = this.work;
    this.work.assertOpen();
    for (let other; (other = savepoints.foreign(nested?.savepoint));) await other.closed;
    nested?.check();
    if (call.action.startsWith('findUnique')) return this.#lookups.add(call);
    if (!READS.test(call.action)) this.#lookups.seal();
    return savepoints.next(() => this.#alone(call));
  }

  #alone(call: Call): Promise<unknown> {
    return this.#run(call, (send) => this.binding.run(call, send));
  }

  async #run<T>(call: Call, body: (send: Send, progress: Progress) => Promise<T>): Promise<T> {
    const { work, options } = this;
    work.assertOpen();
    const { modelName: model, action, args } = call;
    const progress = {
      blamed: { model, action, args },
      isRaw: !model,
      isRead: READS.test(action),
      changedRows: false,
    };
    const run = async (): Promise<T> => {
      try {
        return await body((statement) => this.#send(statement, progress), progress);
      } catch (error) {
        failedCalls.set(error as object, progress.blamed);
        throw error;
      }
    };
    if (options.catchableErrors || (work.mode === 'mutation' && this.#mayStopHalfway(call))) {
      return work.savepoints.wholeOrNothing(run, options.catchableErrors);
    }
    try {
      return await run();
    } catch (cause) {
      // Prisma could not read the row that it had just written: an enum has gained a value, say.
      if (progress.changedRows && !work.failed) {
        work.abort(new Error('A Prisma call failed after it had changed rows.', { cause }));
      }
      throw cause;
    }
  }

  /** Other writes get no savepoint: past 64 in one transaction, they slow the whole server down. */
  #mayStopHalfway({ modelName, action, protocolQuery: { query } }: Call): boolean {
    const { arguments: given = {}, selection } = query;
    if (!modelName) return action === 'queryRaw' && /\breturning\b/i.test(String(given.query));
    if (READS.test(action)) return false;
    const fields = [given.data, given.create, given.update, selection].flatMap((values) =>
      Array.isArray(values) ? [] : Object.keys(values ?? {}),
    );
    const { binding } = this;
    return (
      binding.emulatesForeignKeys || fields.some((field) => binding.isRelation(modelName, field))
    );
  }

  async #send(statement: Statement, progress: Progress): Promise<Result> {
    const { isRaw, isRead } = progress;
    const oneTable = !isRaw && !COMPOUND.test(statement.text);
    // If a resolver catches Prisma's error, later calls and the commit fail with PostgreSQL's.
    const result = await this.work
      .execute({ ...statement, prepare: true, isSelect: isRead }, { oneTable })
      .catch((error: unknown) => {
        progress.blamed = failedCall(error) ?? progress.blamed;
        failedCalls.set(error as object, progress.blamed);
        throw error;
      });
    progress.rows ??= result.rowCount ?? 0;
    if (result.rowCount && CHANGES.has(result.command)) progress.changedRows = true;
    return result;
  }
}

/** Stands for lookups that share a statement. */
function merged(calls: readonly Call[]): Call {
  const OR = calls.map(({ args }) => (args as { where?: unknown }).where);
  return { ...(calls[0] as Call), args: { where: { OR } } };
}

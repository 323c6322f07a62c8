import type { Level } from '../database/transaction.js';
import type { UnitOfWork } from '../database/unit-of-work.js';
import type { Handlers, PrismaBinding, TransactionOptions } from './binding.js';
import { PrismaCalls, type CallOptions, type Nested } from './calls.js';
import { extend, type ExtendPrisma } from './extensions.js';

const LEVELS = new Map<string, Level>([
  ['ReadUncommitted', 'READ COMMITTED'],
  ['ReadCommitted', 'READ COMMITTED'],
  ['RepeatableRead', 'REPEATABLE READ'],
  ['Serializable', 'SERIALIZABLE'],
]);

/** `ctx.prisma`: a real Prisma client on one unit of work, whose `$transaction` is a savepoint. */
export class WorkClient {
  readonly client: object;
  readonly #calls: PrismaCalls;

  constructor(
    private readonly binding: PrismaBinding,
    private readonly work: UnitOfWork,
    options: CallOptions & { extendPrisma: ExtendPrisma | undefined },
  ) {
    this.#calls = new PrismaCalls(binding, work, options);
    this.client = extend(binding.client(this.#handlers()), options.extendPrisma);
  }

  #handlers(nested?: Nested): Handlers {
    return {
      request: (call) => this.#calls.request(call, nested),
      transaction: (client, body, options) => this.#transaction(client, body, options, nested),
    };
  }

  async #transaction(
    client: object,
    body: unknown,
    { isolationLevel, timeout = Infinity }: TransactionOptions = {},
    outer?: Nested,
  ): Promise<unknown> {
    const { binding, work } = this;
    const run = typeof body === 'function' ? (body as (client: object) => unknown) : inOrder(body);
    outer?.check();
    if (isolationLevel) {
      work.require(
        LEVELS.get(isolationLevel) ??
          binding.refuse('P2028', `PostgreSQL has no isolation level ${isolationLevel}.`),
      );
    }
    return work.savepoints.nest(async (savepoint) => {
      let deadline = performance.now() + timeout;
      const check = (): void => {
        outer?.check();
        if (savepoint.undone) binding.refuse('P2028', 'This transaction has been rolled back.');
        if (performance.now() < deadline) return;
        binding.refuse('P2028', `This transaction has passed its timeout of ${timeout} ms.`);
      };
      const value = await run(binding.client(this.#handlers({ savepoint, check }), client));
      check();
      deadline = Infinity;
      return value;
    }, outer?.savepoint);
  }
}

/** The array form. Any other promise has started already, outside the transaction. */
function inOrder(calls: unknown): () => Promise<unknown[]> {
  if (!Array.isArray(calls) || !calls.every(isPrismaPromise)) {
    throw new Error('$transaction() takes a function, or an array of calls that are not awaited.');
  }
  return async () => {
    const results: unknown[] = [];
    for (const call of calls) results.push(await call);
    return results;
  };
}

function isPrismaPromise(value: unknown): value is PromiseLike<unknown> {
  return Object.prototype.toString.call(value) === '[object PrismaPromise]';
}

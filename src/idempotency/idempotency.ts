import type { ExecutionResult } from 'graphql';
import { timedOut } from '../database/faults.js';
import type { Feature, Mutation } from '../operation/feature.js';
import { Operation } from '../operation/operation.js';
import { settlesWithin } from '../time.js';
import { keyOf } from './key.js';
import { Receipt, requestDigest } from './receipt.js';
import { Seal } from './seal.js';
import { watchSender } from './sender.js';
import { claim, find, store } from './table.js';

/** Runs a mutation that has an idempotency key once, and gives each further try the same reply. */
export class Idempotency implements Feature {
  readonly #seal: Seal;
  /** The last of each set of twins that this process has now. */
  readonly #twins = new Map<string, Promise<unknown>>();

  constructor(
    secret: string,
    private readonly timeoutMs: number,
  ) {
    this.#seal = new Seal(secret);
  }

  mutate(mutation: Mutation): Promise<ExecutionResult> | undefined {
    const key = keyOf(mutation);
    const { tenant, service, caller } = mutation.report;
    // Without a tenant it can ask for `__typename` alone.
    if (key === undefined || !tenant) return undefined;
    const { authorization, cookie } = caller.headers;
    const twins = JSON.stringify([tenant.id, service, key, authorization, cookie]);
    return this.#inTurn(twins, (timeoutMs) => this.#once(mutation, key, timeoutMs));
  }

  async #once(mutation: Mutation, key: string, timeoutMs: number): Promise<ExecutionResult> {
    // Before any resolver runs, since one may change the variables that it is handed.
    const request = requestDigest(mutation);
    const senderOf = watchSender(mutation);
    const { result, replayed } = await mutation.run(async (context, resolve) => {
      const operation = Operation.of(context);
      const { work } = operation;
      const sender = senderOf(context.viewer);
      const receipt = new Receipt(this.#seal, operation, { key, request, sender });
      // On a read-only tenant, a mutation that succeeds has written nothing, and may run again.
      const writable = work.mode !== 'frozen';
      const earlier = await (writable ? claim : find)(work, receipt.address);
      if (earlier.length > 0) return { result: receipt.replyIn(earlier), replayed: true };
      const result = await resolve();
      if (writable) await store(work, receipt.rowFor(result));
      return { result, replayed: false };
    }, timeoutMs);
    mutation.report.replayed = replayed;
    return result;
  }

  /** PostgreSQL would make twins wait too, but each on one of the tenant's connections. */
  async #inTurn<T>(twins: string, run: (timeoutMs: number) => Promise<T>): Promise<T> {
    const deadline = performance.now() + this.timeoutMs;
    const previous = this.#twins.get(twins);
    const running = (async () => {
      if (previous && !(await settlesWithin(previous, this.timeoutMs))) throw timedOut();
      return run(Math.max(1, deadline - performance.now()));
    })();
    this.#twins.set(twins, running);
    try {
      return await running;
    } finally {
      if (this.#twins.get(twins) === running) this.#twins.delete(twins);
    }
  }
}

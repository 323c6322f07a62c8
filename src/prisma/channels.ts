import type { Transaction } from '@prisma/driver-adapter-utils';
import { transactionOver, type Send } from './adapter.js';

/** Starts and ends a transaction of Prisma's engine, which then knows it by `about`. */
export interface Engine {
  start(transaction: Transaction): Promise<object>;
  end(about: object): Promise<unknown>;
}

interface Channel {
  about: object;
  /** Of the call that has it now. */
  lent: { send?: Send | undefined };
  expiresAt: number;
}

/** Far less than the longest timeout that Prisma can give a transaction. */
const LIFE_MS = 3_600_000;

/**
 * The engine's transactions, each of which carries the statements of one call at a time. They send no
 * BEGIN and hold nothing of a tenant, and starting one costs as much as a simple call. So they are kept.
 */
export class Channels {
  readonly #free: Channel[] = [];

  constructor(private readonly engine: Engine) {}

  /** The statements of `request` go to `send`. It may resolve to errors, as a batch does. */
  async lend<T>(send: Send, request: (about: object) => Promise<T[]>): Promise<T[]> {
    const channel = this.#free.pop() ?? (await this.#open());
    if (performance.now() > channel.expiresAt) {
      this.#close(channel);
      return this.lend(send, request);
    }
    channel.lent.send = send;
    let answers: T[] | undefined;
    try {
      return (answers = await request(channel.about));
    } finally {
      channel.lent.send = undefined;
      // After a failure another branch of the call may still be running, and would reach the next tenant.
      if (answers?.every((answer) => !(answer instanceof Error))) this.#free.push(channel);
      else this.#close(channel);
    }
  }

  async #open(): Promise<Channel> {
    const lent: Channel['lent'] = {};
    const transaction = await transactionOver(
      (statement) =>
        lent.send?.(statement) ?? Promise.reject(new Error('This Prisma call has ended.')),
    );
    const about = await this.engine.start(transaction);
    return { about, lent, expiresAt: performance.now() + LIFE_MS };
  }

  /** That fails if the engine has ended it already. */
  #close({ about }: Channel): void {
    void Promise.allSettled([this.engine.end(about)]);
  }
}

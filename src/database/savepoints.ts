import { AsyncLocalStorage } from 'node:async_hooks';
import type { Statement } from './connection.js';
import type { TextStatement } from './flight.js';

/** What savepoints need of a unit of work. */
interface Work {
  readonly beforeCommit: unknown[];
  readonly afterCommit: unknown[];
  readonly failed: boolean;
  control(statement: Statement): Promise<void>;
  sendWithNext(statement: TextStatement): void;
}

export interface Savepoint {
  readonly parent: Savepoint | undefined;
  readonly closed: Promise<void>;
  undone: boolean;
}

// Entered only by `nest`, so that a process that never calls it pays nothing for it.
const enclosing = new AsyncLocalStorage<Savepoint>();

/**
 * Turns within a transaction. A rollback undoes everything sent since its savepoint, whoever sent
 * it. So calls run one at a time, and while a nested transaction is open, those from outside it (a
 * sibling resolver's, say) wait until it has closed.
 */
export class Savepoints {
  /** Settles once the call that has a savepoint of its own has ended. Reads wait for that. */
  exclusive: Promise<unknown> | undefined;
  readonly #open: Savepoint[] = [];
  /** Settles once all calls that are queued have ended. */
  #queue: Promise<unknown> | undefined;
  #names = 0;

  constructor(private readonly work: Work) {}

  get busy(): boolean {
    return this.#queue !== undefined || this.#open.length > 0;
  }

  /** A call that nobody awaited may be between two of its statements. */
  async settled(): Promise<void> {
    while (this.busy) await (this.#queue ?? this.#open[0]?.closed);
  }

  /** Runs a call of one or more statements, wholly inside or wholly outside any savepoint. */
  async inTurn<T>(call: () => Promise<T>): Promise<T> {
    for (let other; (other = this.foreign());) await other.closed;
    return this.next(call);
  }

  /** Like `inTurn`, for a caller who has just found no `foreign` savepoint. */
  next<T>(call: () => Promise<T>): Promise<T> {
    const running = this.#queue ? this.#queue.then(call) : call();
    const leave = (): void => {
      if (this.#queue === queue) this.#queue = undefined;
    };
    const queue = (this.#queue = running.then(leave, leave));
    return running;
  }

  /** The innermost open savepoint, unless the caller is inside it, by context or by `within`. */
  foreign(within?: Savepoint): Savepoint | undefined {
    const innermost = this.#open.at(-1);
    if (!innermost) return undefined;
    for (const start of [within, enclosing.getStore()]) {
      for (let own = start; own; own = own.parent) if (own === innermost) return undefined;
    }
    return innermost;
  }

  /**
   * For the call whose turn it is: undoes its writes if it rejects. That costs no round trip unless
   * it does. Without `recover`, a statement that has failed still fails the whole transaction.
   */
  async wholeOrNothing<T>(call: () => Promise<T>, recover: boolean): Promise<T> {
    const { work } = this;
    const name = this.#newName();
    let end!: () => void;
    this.exclusive = new Promise<void>((resolve) => (end = resolve));
    work.sendWithNext({ text: `SAVEPOINT ${name}` });
    try {
      const value = await call();
      work.sendWithNext({ text: `RELEASE ${name}` });
      return value;
    } catch (error) {
      // If the rollback fails too, so has the transaction, and nothing can be committed.
      if (recover || !work.failed) await Promise.allSettled([this.#rollBack(name)]);
      throw error;
    } finally {
      this.exclusive = undefined;
      end();
    }
  }

  /** A nested transaction. */
  async nest<T>(body: (savepoint: Savepoint) => Promise<T>, within?: Savepoint): Promise<T> {
    for (let other; (other = this.foreign(within));) await other.closed;
    let close!: () => void;
    const closed = new Promise<void>((resolve) => (close = resolve));
    const savepoint = { parent: this.#open.at(-1), closed, undone: false };
    const name = this.#newName();
    this.#open.push(savepoint);
    try {
      await this.#queue;
      await this.work.control({ text: `SAVEPOINT ${name}` });
      return await this.#attempt(name, savepoint, () => body(savepoint));
    } finally {
      this.#open.pop();
      close();
    }
  }

  async #attempt<T>(name: string, savepoint: Savepoint, body: () => Promise<T>): Promise<T> {
    const { work } = this;
    const marks = [work.beforeCommit.length, work.afterCommit.length] as const;
    try {
      const value = await enclosing.run(savepoint, body);
      await this.#last(savepoint, () => work.control({ text: `RELEASE ${name}` }));
      return value;
    } catch (error) {
      savepoint.undone = true;
      await this.#last(savepoint, async () => {
        await this.#rollBack(name);
        [work.beforeCommit.length, work.afterCommit.length] = marks;
      });
      throw error;
    }
  }

  /** After all else within the savepoint: `Promise.all` rejects while other calls still run. */
  async #last(savepoint: Savepoint, end: () => Promise<void>): Promise<void> {
    while (this.#queue || this.#open.at(-1) !== savepoint) {
      await (this.#queue ?? this.#open.at(-1)?.closed);
    }
    // What the body has left running is outside from now on, and waits.
    this.#open[this.#open.length - 1] = { ...savepoint };
    try {
      await end();
    } finally {
      this.#open[this.#open.length - 1] = savepoint;
    }
  }

  #rollBack(name: string): Promise<void> {
    return this.work.control({ text: `ROLLBACK TO ${name}; RELEASE ${name}` });
  }

  /** Never the same twice, so that a rollback cannot reach an earlier savepoint by mistake. */
  #newName(): string {
    return `rowhouse_${++this.#names}`;
  }
}

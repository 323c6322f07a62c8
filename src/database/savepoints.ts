import { AsyncLocalStorage } from 'node:async_hooks';
import type { Statement } from './connection.js';

/** What savepoints need of a unit of work. */
interface Work {
  readonly beforeCommit: unknown[];
  readonly afterCommit: unknown[];
  execute(statement: Statement): Promise<unknown>;
  recovered(): void;
}

interface Savepoint {
  readonly parent: Savepoint | undefined;
  readonly closed: Promise<void>;
}

// Entered only by savepoints, so that a process that uses none pays nothing for it.
const enclosing = new AsyncLocalStorage<Savepoint>();

/**
 * Nested transactions. A rollback undoes everything sent since its savepoint, whoever sent it,
 * so while one is open, calls from outside it (a sibling resolver, say) wait for their turn.
 */
export class Savepoints {
  readonly #open: Savepoint[] = [];
  readonly #calls = new Set<Promise<unknown>>();

  constructor(private readonly work: Work) {}

  get busy(): boolean {
    return this.#calls.size > 0 || this.#open.length > 0;
  }

  /** A call that nobody awaited may be between two of its statements. */
  async settled(): Promise<void> {
    while (this.busy) await Promise.allSettled([...this.#calls, this.#open[0]?.closed]);
  }

  /** Runs a call of one or more statements, wholly inside or wholly outside any savepoint. */
  async inTurn<T>(call: () => Promise<T>): Promise<T> {
    for (let other = this.foreign(); other; other = this.foreign()) await other.closed;
    const running = call();
    this.#calls.add(running);
    try {
      return await running;
    } finally {
      this.#calls.delete(running);
    }
  }

  async nest<T>(body: () => Promise<T>): Promise<T> {
    for (let other = this.foreign(); other; other = this.foreign()) await other.closed;
    let close!: () => void;
    const closed = new Promise<void>((resolve) => (close = resolve));
    const savepoint = { parent: enclosing.getStore(), closed };
    const name = `rowhouse_${this.#open.push(savepoint)}`;
    try {
      await Promise.allSettled(this.#calls);
      await this.work.execute({ text: `SAVEPOINT ${name}` });
      return await this.#attempt(name, savepoint, body);
    } finally {
      this.#open.pop();
      close();
    }
  }

  /** The innermost open savepoint, unless the caller is inside it. */
  foreign(): Savepoint | undefined {
    const innermost = this.#open.at(-1);
    if (!innermost) return undefined;
    for (let own = enclosing.getStore(); own; own = own.parent) {
      if (own === innermost) return undefined;
    }
    return innermost;
  }

  async #attempt<T>(name: string, savepoint: Savepoint, body: () => Promise<T>): Promise<T> {
    const { work } = this;
    const marks = [work.beforeCommit.length, work.afterCommit.length] as const;
    try {
      const value = await enclosing.run(savepoint, body).finally(() => this.#drain(savepoint));
      await work.execute({ text: `RELEASE SAVEPOINT ${name}` });
      return value;
    } catch (error) {
      await work.execute({ text: `ROLLBACK TO SAVEPOINT ${name}; RELEASE SAVEPOINT ${name}` });
      work.recovered();
      [work.beforeCommit.length, work.afterCommit.length] = marks;
      throw error;
    }
  }

  /** `Promise.all` rejects while its other calls are still running. */
  async #drain(savepoint: Savepoint): Promise<void> {
    while (this.#calls.size > 0 || this.#open.at(-1) !== savepoint) {
      const inner = this.#open[this.#open.indexOf(savepoint) + 1];
      await Promise.allSettled([...this.#calls, inner?.closed]);
    }
  }
}

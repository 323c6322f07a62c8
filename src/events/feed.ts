import { RowhouseError } from '../errors.js';
import { toJson } from '../json.js';
import type { EventBus } from './bus.js';

const MAX_BEHIND = 1000;

/**
 * One subscriber's events. It starts to listen when it is first read, which is after the unit of
 * work that made it has ended, so one that is never read leaves nothing behind.
 */
export class Feed<Payload> implements AsyncIterableIterator<Payload> {
  #listening: Promise<() => void> | undefined;
  #waiting: string[];
  #wake: (() => void) | undefined;
  #state: 'open' | 'overrun' | 'closed' = 'open';

  constructor(
    private readonly bus: EventBus,
    private readonly topic: string,
    first: Payload | undefined,
  ) {
    this.#waiting = first === undefined ? [] : [toJson(first)];
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Payload, undefined>> {
    if (this.#state === 'open') {
      await (this.#listening ??= this.bus.listen(this.topic, (payload) => this.#receive(payload)));
    }
    while (this.#state === 'open') {
      const payload = this.#waiting.shift();
      if (payload !== undefined) return { value: JSON.parse(payload) as Payload };
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (this.#state === 'closed') return { done: true, value: undefined };
    const message = `The subscription fell ${MAX_BEHIND} events behind, and was ended.`;
    throw new RowhouseError('OVERLOADED', message);
  }

  return(): Promise<IteratorResult<Payload, undefined>> {
    this.#end('closed');
    return Promise.resolve({ done: true, value: undefined });
  }

  #receive(payload: string): void {
    if (this.#waiting.push(payload) > MAX_BEHIND) this.#end('overrun');
    this.#wake?.();
  }

  #end(state: 'overrun' | 'closed'): void {
    this.#state = state;
    this.#waiting = [];
    this.#wake?.();
    // A failure to listen has reached the reader already.
    this.#listening?.then(
      (stop) => stop(),
      () => undefined,
    );
  }
}

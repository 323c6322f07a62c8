// What `serve --processes` and its members tell each other.
import type { Samples } from '../../telemetry/metrics.js';

export type FromMember =
  /** It listens. In development it has a greeting to print. */
  | { rowhouse: 'ready'; greeting: string | undefined }
  /** It has been asked for `/metrics`, and wants those of all. */
  | { rowhouse: 'gather'; id: number }
  | { rowhouse: 'samples'; id: number; samples: Samples };

export type FromPrimary =
  { rowhouse: 'sample'; id: number } | { rowhouse: 'gathered'; id: number; all: Samples[] };

/** Questions that wait for their answers. */
export class Questions<Answer> {
  readonly #open = new Map<number, (answer: Answer) => void>();
  #asked = 0;

  /** Undefined if no answer comes in time. */
  ask(send: (id: number) => void, withinMs: number): Promise<Answer | undefined> {
    const id = this.#asked++;
    return new Promise((resolve) => {
      const end = (answer?: Answer): void => {
        clearTimeout(timer);
        this.#open.delete(id);
        resolve(answer);
      };
      const timer = setTimeout(end, withinMs);
      this.#open.set(id, end);
      send(id);
    });
  }

  answer(id: number, answer: Answer): void {
    this.#open.get(id)?.(answer);
  }
}

const DAY_MS = 86_400_000;
const PAIRS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));

/** Whether the promise settles, either way, within the time. It is left running if not. */
export function settlesWithin(promise: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settled, settled);
  });
}

/** Concurrent callers share one attempt. Success is kept; after a failure the next caller tries again. */
export function untilSuccess<T>(attempt: () => Promise<T>): () => Promise<T> {
  let current: Promise<T> | undefined;
  return () =>
    (current ??= attempt().catch((error: unknown) => {
      current = undefined;
      throw error;
    }));
}

export interface Loop {
  /** Runs the step now, or again right after the run that is under way. */
  wake(): void;
  /** Resolves once the step is no longer running. */
  stop(): Promise<void>;
}

/** Runs `step` with a pause after each run. Of a series of failures only the first is reported. */
export function repeat(
  pauseMs: number,
  step: () => Promise<void>,
  report: (error: unknown) => void,
): Loop {
  let running: Promise<void> | undefined;
  let timer = setTimeout(run, pauseMs).unref();
  let again = false;
  let failing = false;
  let stopped = false;

  function run(): void {
    if (stopped) return;
    again = running !== undefined;
    if (again) return;
    clearTimeout(timer);
    running = step()
      .then(
        () => void (failing = false),
        (error: unknown) => {
          // Closing the connections cuts off a step that is under way.
          if (!failing && !stopped) report(error);
          failing = true;
        },
      )
      .finally(() => {
        running = undefined;
        if (!stopped) timer = setTimeout(run, again ? 0 : pauseMs).unref();
      });
  }

  return {
    wake: run,
    async stop() {
      stopped = true;
      clearTimeout(timer);
      await running;
    },
  };
}

/** Items that come while `handle` is running go to its next call together. */
export function inBatches<Item>(
  handle: (items: Item[]) => Promise<void>,
): (item: Item) => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let next: { items: Item[]; done: Promise<void> } | undefined;
  return (item) => {
    if (!next) {
      const items: Item[] = [];
      const done = running.then(() => {
        next = undefined;
        return handle(items);
      });
      next = { items, done };
      running = done.catch(() => undefined);
    }
    next.items.push(item);
    return next.done;
  };
}

/** As `toISOString`, which is slow enough to show in the profile of a list. */
export function isoText(date: Date): string {
  const year = date.getUTCFullYear();
  if (!(year >= 1000 && year <= 9999)) return date.toISOString();
  const day = `${year}-${pair(date.getUTCMonth() + 1)}-${pair(date.getUTCDate())}`;
  const ms = ((date.getTime() % DAY_MS) + DAY_MS) % DAY_MS;
  const time = `${pair(ms / 3_600_000)}:${pair((ms / 60_000) % 60)}:${pair((ms / 1000) % 60)}`;
  return `${day}T${time}.${pair((ms / 10) % 100)}${ms % 10}Z`;
}

function pair(number: number): string {
  return PAIRS[Math.floor(number)] as string;
}

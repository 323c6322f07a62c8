export interface WorkOptions {
  /** One read-only snapshot, as for a query. */
  readOnly?: boolean;
  /** 0 is no limit. */
  timeoutMs?: number;
}

/** Runs `body` in a unit of work, which commits if `body` resolves. */
export type Work<C> = <T>(body: (context: C) => Promise<T>, options?: WorkOptions) => Promise<T>;

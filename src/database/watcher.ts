import type { Target } from './servers.js';

/** Hears of what a unit of work waits for, as each wait begins. It must not throw. */
export interface Watcher {
  connection(target: Target, leased: Promise<unknown>): void;
  statement(target: Target, sql: string, answered: Promise<unknown>): void;
}

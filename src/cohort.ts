// Requests that go on together take each `await` in turn, so the same code runs for all of them in a row.
// A small request then costs far less CPU, probably since that code stays in the processor's caches.
import { setImmediate } from 'node:timers';

interface Cohort {
  members: (() => void)[];
  rows: number;
}

/** Large answers gain nothing from company, and PostgreSQL would wait for their next statements. */
const MAX_ROWS = 32;

let gathering: Cohort | undefined;

/**
 * Calls `goOn` once the event loop has read all that is ready, along with the others that came meanwhile.
 * They keep their order, and none waits for more to come.
 */
export function joinCohort(goOn: () => void, rows = 1): void {
  if (!gathering || gathering.rows + rows > MAX_ROWS) {
    gathering = { members: [], rows: 0 };
    setImmediate(start, gathering);
  }
  gathering.members.push(goOn);
  gathering.rows += rows;
}

function start(cohort: Cohort): void {
  if (gathering === cohort) gathering = undefined;
  for (const goOn of cohort.members) goOn();
}

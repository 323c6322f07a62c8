// A small request spends most of its time fetching code into the processor's caches, from which its own later
// steps push it out again. Requests that go on together take each `await` in turn, and fetch the code once.
import { setImmediate } from 'node:timers';

interface Cohort {
  members: (() => void)[];
  rows: number;
}

/** With more, their data would not fit those caches, and PostgreSQL would wait for their next statements. */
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

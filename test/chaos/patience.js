import { setTimeout as sleep } from 'node:timers/promises';

/** Long enough that only a hang outlasts it, however busy the machine is. */
export const PATIENCE_MS = 3 * 60_000;

/** Waits until `check` gives something true, and gives that. */
export async function until(what, check) {
  for (const began = Date.now(); Date.now() - began < PATIENCE_MS; await sleep(20)) {
    const found = await check();
    if (found) return found;
  }
  throw new Error(`Waited ${PATIENCE_MS / 60_000} minutes for ${what}.`);
}

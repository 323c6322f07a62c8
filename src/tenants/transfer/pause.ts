// Finds the moment for a move's pause: few notes remain, and the writes under way end soon.
import { setTimeout as sleep } from 'node:timers/promises';
import type { LiveCopy } from './live-copy.js';

/** After a round with no more notes than these, or one as quick as this, few have come since. */
const FEW = 500;
const QUICK_MS = 250;
const MAX_ROUNDS = 100;
/** New writes wait while those under way end. After this they go on, and the move tries again. */
const DRAIN_MS = 750;
const RESPITE_MS = 1000;
const PATIENCE_MS = 60_000;

/** Closes the sources of all the copies, and not before `earliest`, by `performance.now()`. */
export async function beginPause(copies: readonly LiveCopy[], earliest: number): Promise<void> {
  await sleep(Math.max(0, earliest - performance.now()));
  await catchUp(copies);
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await closeAll(copies))) {
    if (performance.now() > deadline) {
      throw new Error(
        'The move found no moment for its pause: a long or large transaction was always writing. Run it again when that has ended, or while the tenant is read-only.',
      );
    }
    await sleep(RESPITE_MS);
    await catchUp(copies);
  }
}

async function catchUp(copies: readonly LiveCopy[]): Promise<void> {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const began = performance.now();
    let notes = 0;
    for (const copy of copies) notes += await copy.catchUp();
    if (notes <= FEW || performance.now() - began < QUICK_MS) return;
  }
  throw new Error(
    'The tenant is written to faster than its copy can follow. Move it at a quieter time, or while it is read-only.',
  );
}

async function closeAll(copies: readonly LiveCopy[]): Promise<boolean> {
  const deadline = performance.now() + DRAIN_MS;
  for (const [index, copy] of copies.entries()) {
    if (await copy.close(deadline - performance.now())) continue;
    for (const closed of copies.slice(0, index)) await closed.reopen();
    return false;
  }
  return true;
}

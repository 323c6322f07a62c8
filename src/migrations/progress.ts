import { z } from 'zod';
import { sha256 } from './files.js';
import type { Step } from './steps.js';

const progress = z.object({
  /** How many steps are committed, and their digest. */
  done: z.number(),
  digest: z.string(),
  /** The next step has begun outside a transaction. `before` is what the catalog had then. */
  begun: z.object({ digest: z.string(), before: z.array(z.string()).nullable() }).optional(),
  /** The attempt has failed, so nobody need wait for it. */
  ended: z.boolean().optional(),
});

/** How far an attempt has come. It is the last line of the `logs` of its ledger entry. */
export type Progress = z.infer<typeof progress>;

const LABEL = '\nrowhouse:progress ';

export const NO_PROGRESS: Progress = { done: 0, digest: digestOf([]) };

export function writeLogs(message: string, noted: Progress): string {
  return message + LABEL + JSON.stringify(noted);
}

export function readLogs(logs: string | null | undefined): {
  message: string;
  progress?: Progress;
} {
  const at = logs?.lastIndexOf(LABEL) ?? -1;
  if (!logs || at < 0) return { message: logs ?? '' };
  try {
    const noted = progress.parse(JSON.parse(logs.slice(at + LABEL.length)));
    return { message: logs.slice(0, at), progress: noted };
  } catch {
    // Edited by hand: it counts as another tool's.
    return { message: logs };
  }
}

export function digestOf(steps: readonly Step[]): string {
  const texts = steps.map(({ body }) => body.map(({ sql }) => sql.replaceAll('\r\n', '\n').trim()));
  return sha256(JSON.stringify(texts)).slice(0, 16);
}

/** Whether these steps, once run, leave anything in the database. */
export function leaveAnything(steps: readonly Step[]): boolean {
  return steps.some(
    (step) => !(step.kind === 'own' && step.rollsBack) && step.body.some(({ sets }) => !sets),
  );
}

import pg from 'pg';
import type { Connection } from '../database/connection.js';
import { Untranslatable } from '../database/translation.js';
import { Attempt, Superseded, type Earlier } from './attempt.js';
import type { Migration, Track } from './files.js';
import { NO_PROGRESS, digestOf, type Progress } from './progress.js';
import { Run } from './run.js';
import { UnfitMigration, placeOf } from './statements.js';
import { isMarked, stepsOf, type Step } from './steps.js';

export class MigrationFailure extends Error {
  constructor(
    { name }: Migration,
    problem: string,
    /** Whether the database is as it was before this migration. */
    readonly harmless: boolean,
    options?: ErrorOptions,
  ) {
    super(`Migration ${name} failed: ${problem}`, options);
  }
}

/** Applies a migration, or what is left of it. False if another process has done so meanwhile. */
export async function apply(
  connection: Connection,
  track: Track,
  migration: Migration,
): Promise<boolean> {
  const attempt = new Attempt(connection, track, migration);
  const earlier = await attempt.awaitTurn();
  if (earlier === 'applied') return false;
  let steps: Step[] = [];
  let run: Run | undefined;
  try {
    steps = await stepsOf(migration);
    run = new Run(attempt, migration, steps, startingPoint(migration, steps, earlier));
    await attempt.start();
    await run.toEnd(earlier?.open ?? false);
    return true;
  } catch (error) {
    if (connection.broken) throw error;
    await attempt.query('ROLLBACK');
    if (error instanceof Superseded) return apply(connection, track, migration);
    const isRefusal = error instanceof UnfitMigration || error instanceof Untranslatable;
    if (!(error instanceof pg.DatabaseError || isRefusal)) throw error;

    const { problem, progress } = account(error, migration, steps, run);
    await attempt.fail(problem, progress);
    throw new MigrationFailure(migration, problem, !progress && !earlier?.open, { cause: error });
  }
}

function startingPoint(
  migration: Migration,
  steps: readonly Step[],
  earlier: Earlier | undefined,
): Progress {
  const { open, progress } = earlier ?? {};
  const resolve = `prisma migrate resolve --rolled-back ${migration.name}`;
  if (progress) {
    // The file starts from its top, but a half-built index is still to be dropped.
    if (!open || progress.done === 0) return { ...NO_PROGRESS, begun: progress.begun };
    if (digestOf(steps.slice(0, progress.done)) === progress.digest) return progress;
    throw new MigrationFailure(
      migration,
      `its first statements were applied by an earlier run, and have been edited since. Put them back as they were. Or undo them by hand, and run on this database: ${resolve}`,
      false,
    );
  }
  if (!open) return NO_PROGRESS;
  if (steps.length <= 1 || isMarked(migration)) {
    return { ...NO_PROGRESS, begun: { digest: digestOf(steps.slice(0, 1)), before: null } };
  }
  throw new MigrationFailure(
    migration,
    `Prisma has left it unfinished, and any part of it may be applied. Undo that by hand, and run on this database: ${resolve}. Or complete it by hand, and run the same with --applied.`,
    false,
  );
}

/** What went wrong and what stays, with the progress to keep if anything may. */
function account(
  error: Error,
  migration: Migration,
  steps: readonly Step[],
  run: Run | undefined,
): { problem: string; progress?: Progress } {
  const lacksRight =
    error instanceof pg.DatabaseError &&
    error.code === '42501' &&
    error.routine === 'execute_extension_script';
  const cause = lacksRight
    ? `${error.message}. Have a superuser create it in this database. For new databases, name a template that has it in ROWHOUSE_TEMPLATE_DATABASE`
    : error.message;
  const { done, begun } = run?.progress ?? NO_PROGRESS;
  if (!run || (done === 0 && !begun)) return { problem: cause };

  const [first] = steps
    .slice(done)
    .flatMap((step) => [...(step.kind === 'own' ? step.opening : []), ...step.body]);
  const from = first ? `line ${first.line}` : 'its end';
  const sentences = [
    `${cause} (${placeOf(migration, run.current?.line ?? 1)}).`,
    done > 0 && `The statements before ${from} are committed, and stay.`,
    begun &&
      (run.current?.concurrent
        ? 'What that statement has left half done, such as an invalid index, stays until the next run.'
        : 'That statement ran outside a transaction, so whatever it has committed stays.'),
    `Mend the cause, or the file from ${from} on, and run "rowhouse migrate" again: it goes on from there.`,
  ];
  return { problem: sentences.filter(Boolean).join(' '), progress: run.progress };
}

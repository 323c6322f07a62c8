import pg from 'pg';
import type { Connection } from '../database/connection.js';
import { Untranslatable } from '../database/translation.js';
import type { Migration, Track } from './files.js';
import { createLedger, ledgerTable } from './ledger.js';
import { RESET, defaults, script } from './session.js';
import type { Statement } from './statements.js';
import { stepsOf } from './steps.js';

/**
 * Applies all migrations to a tenant's empty schemas in one transaction, which saves two hundred round
 * trips and all commits but one. False if they cannot be applied so. Then nothing has changed, and
 * `migrate` either copes or says what is wrong.
 */
export async function applyAtOnce(
  connection: Connection,
  tracks: readonly Track[],
): Promise<boolean> {
  const afresh = `${RESET}; ${defaults(connection, 'LOCAL')}; DISCARD TEMP`;
  const parts: (string | Statement)[] = ['BEGIN ISOLATION LEVEL READ COMMITTED', afresh];
  for (const track of tracks) {
    parts.push(createLedger(track, false));
    for (const migration of track.migrations) {
      const steps = await stepsOf(migration);
      const statements = steps.flatMap(({ body }) => body);
      if (steps.some(({ kind }) => kind !== 'shared') || statements.some(mindsTransactions))
        return false;
      parts.push(
        ...statements.filter(({ ensuresPublic }) => !ensuresPublic),
        afresh,
        entry(track, migration),
      );
    }
  }
  try {
    await connection.send({ text: script(...parts) });
  } catch (error) {
    if (error instanceof Untranslatable) return false;
    if (connection.broken || !(error instanceof pg.DatabaseError)) throw error;
    await connection.query('ROLLBACK');
    return false;
  }
  // On its own, so that what a killed process has sent cannot commit later.
  await connection.query('COMMIT');
  return true;
}

/** It matters to the statement where its transaction ends. */
function mindsTransactions({ scoped, sql }: Statement): boolean {
  return scoped === true || /\bDEFERRED\b/i.test(sql);
}

function entry(track: Track, { name, checksum }: Migration): string {
  return `INSERT INTO ${ledgerTable(track)}
      (id, migration_name, checksum, started_at, finished_at, applied_steps_count)
    VALUES (gen_random_uuid(), ${pg.escapeLiteral(name)}, '${checksum}', clock_timestamp(), clock_timestamp(), 1)`;
}

import type { Connection } from '../database/connection.js';
import { MigrationFailure, apply } from './apply.js';
import { readSharedNames } from './common-database.js';
import type { Guard, Track } from './files.js';
import { compare } from './ledger.js';
import { LOCK_TIMEOUT, beginLocked } from './session.js';

/** Applies what is pending, in order, and returns the names. */
export async function migrate(connection: Connection, tracks: readonly Track[]): Promise<string[]> {
  const applied: string[] = [];
  const { standings, ahead, begun } = await compare(connection, tracks);
  const due = standings.filter(({ pending }) => pending);
  if (connection.space && due.length > 0) await readSharedNames(connection);
  // A guard that a later release has left up is for that release to lower.
  const guards = ahead.length > 0 ? [] : tracks.flatMap(({ guard }) => guard ?? []);
  const raised = due.some(({ track }) => !track.guard) ? await raise(connection, guards) : [];
  for (const { track, migration } of due) {
    try {
      if (await apply(connection, track, migration)) applied.push(migration.name);
    } catch (error) {
      const harmless = error instanceof MigrationFailure && error.harmless;
      if (harmless && migration === due[0]?.migration) await lower(connection, raised);
      throw error;
    }
  }
  await lower(connection, begun.length > 0 ? raised : guards);
  return applied;
}

async function lower(connection: Connection, guards: readonly Guard[]): Promise<void> {
  for (const guard of guards) await setGuard(connection, guard.lower);
}

/** Returns those that were down. */
async function raise(connection: Connection, guards: readonly Guard[]): Promise<Guard[]> {
  const wereDown: Guard[] = [];
  for (const guard of guards) {
    if ((await connection.query(guard.isUp)).rowCount === 0) wereDown.push(guard);
    await setGuard(connection, guard.raise);
  }
  return wereDown;
}

async function setGuard(connection: Connection, sql: string): Promise<void> {
  if (sql) await connection.query(`${beginLocked(connection)}; ${LOCK_TIMEOUT}; ${sql}; COMMIT`);
}

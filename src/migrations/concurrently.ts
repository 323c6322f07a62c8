import pg from 'pg';
import type { Attempt } from './attempt.js';
import type { Concurrent, Name } from './traits.js';

const INDEXES = `SELECT indexrelid::text AS id, indexrelid::regclass::text AS name, relname,
  indisvalid AS valid FROM pg_index JOIN pg_class c ON c.oid = indexrelid`;

interface Found {
  id: string;
  name: string;
  relname: string;
  valid: boolean;
}

/** The ids of what a concurrent statement is about to work on. They go into the ledger first. */
export async function survey(database: Attempt, work: Concurrent): Promise<string[]> {
  return (await objectsOf(database, work)).map(({ id }) => id);
}

/**
 * Clears up after a try that failed or was cut off, and tells whether its work is done by now.
 * `before` is that try's survey: null if it made none, and undefined if there was no try.
 */
export async function settle(
  database: Attempt,
  work: Concurrent,
  before: readonly string[] | null | undefined,
): Promise<boolean> {
  const now = await objectsOf(database, work);
  const added = now.filter(({ id }) => before !== undefined && !before?.includes(id));
  switch (work.action) {
    case 'create index': {
      // IF NOT EXISTS would accept an invalid index, whoever has left it.
      const own = work.index
        ? now.filter(({ relname }) => relname === work.index)
        : before
          ? added
          : [];
      await dropInvalid(database, own);
      return own.some((index) => index.valid && added.includes(index));
    }
    case 'reindex':
      await dropInvalid(database, added);
      return false;
    case 'detach':
      if (before !== undefined && now.some(({ valid }) => !valid)) {
        await database.query(
          `ALTER TABLE ${quote(work.table)} DETACH PARTITION ${quote(work.partition)} FINALIZE`,
        );
        return true;
      }
      return isGone(now, before);
    case 'drop index':
      return isGone(now, before);
  }
}

function isGone(now: readonly Found[], before: readonly string[] | null | undefined): boolean {
  return now.length === 0 && before !== undefined && before?.length !== 0;
}

async function dropInvalid(database: Attempt, indexes: readonly Found[]): Promise<void> {
  for (const { name, valid } of indexes) {
    if (!valid) await database.query(`DROP INDEX CONCURRENTLY IF EXISTS ${name}`);
  }
}

async function objectsOf(database: Attempt, work: Concurrent): Promise<Found[]> {
  const find = async (text: string, ...names: Name[]): Promise<Found[]> =>
    (
      await database.query<Found>(
        text,
        names.map((name) => database.connection.translate(quote(name))),
      )
    ).rows;
  switch (work.action) {
    case 'create index':
      return find(`${INDEXES} WHERE indrelid = to_regclass($1)`, work.table);
    case 'drop index':
      return find(`${INDEXES} WHERE indexrelid = to_regclass($1)`, work.index);
    case 'reindex':
      // Those of a TOAST table are out of an ordinary role's reach.
      return find(`${INDEXES} WHERE NOT indisvalid AND relname ~ '_cc(new|old)[0-9]*$'
        AND has_schema_privilege(relnamespace, 'USAGE')`);
    case 'detach':
      return find(
        `SELECT inhrelid::text AS id, NOT inhdetachpending AS valid FROM pg_inherits
         WHERE inhparent = to_regclass($1) AND inhrelid = to_regclass($2)`,
        work.table,
        work.partition,
      );
  }
}

function quote(name: Name): string {
  return name.map(pg.escapeIdentifier).join('.');
}

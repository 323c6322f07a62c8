import type { Queryable } from '../database/connection.js';
import { codeOf, messageOf, quoted } from '../errors.js';
import type { Track } from '../migrations/files.js';
import { LEDGER, readLedger } from '../migrations/ledger.js';

export class ForeignDatabase extends Error {}

const TABLES = `
  SELECT c.oid::regclass::text AS name FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)'
    AND (nspname, relname) <> ('public', '${LEDGER}')
    AND NOT EXISTS (SELECT FROM pg_depend WHERE deptype = 'e'
      AND (classid, objid) IN (('pg_class'::regclass, c.oid), ('pg_namespace'::regclass, n.oid)))
  ORDER BY nspname <> 'public', 1`;

// Since PostgreSQL 15, only the owner of a database may create in its `public` without a grant.
const GRANTS = `
  SELECT format('GRANT USAGE, CREATE ON SCHEMA public TO %I;', current_user) AS statement
  WHERE NOT (has_schema_privilege('public', 'CREATE') AND has_schema_privilege('public', 'USAGE'))
  UNION ALL
  SELECT format('GRANT CREATE ON DATABASE %I TO %I;', current_database(), current_user)
  WHERE NOT has_database_privilege(current_database(), 'CREATE')`;

/** A control database is empty, or else has Rowhouse's first migration in its ledger. Only reads. */
export async function checkOwnership(
  database: Queryable,
  name: string,
  track: Track,
): Promise<void> {
  // In this order: tables that another process of Rowhouse has just made are then in the ledger.
  const tables = (await database.query<{ name: string }>(TABLES)).rows.map((row) => row.name);
  const ledger = await readLedger(database, track);
  const own = track.migrations.map((migration) => migration.name);
  if (ledger.some((entry) => entry.applied && entry.name === own[0])) return;
  if (ledger.some((entry) => !own.includes(entry.name))) tables.push(LEDGER);
  if (tables.length === 0) return;

  const more = tables.length > 3 ? ` and ${tables.length - 3} more` : '';
  throw new ForeignDatabase(
    `The database ${quoted(name)} holds tables that are not Rowhouse's: ${tables.slice(0, 3).join(', ')}${more}. ` +
      'Nothing was changed. Rowhouse needs a control database of its own: create an empty one, ' +
      'and set ROWHOUSE_DATABASE_URL to its URL. DATABASE_URL can then stay as it is.',
  );
}

/** For a denied permission, an error that names the missing grants. Any other stays as it is. */
export async function withGrant(database: Queryable, error: unknown): Promise<unknown> {
  const cause = error instanceof Error ? error.cause : undefined;
  if (codeOf(error) !== '42501' && codeOf(cause) !== '42501') return error;
  const { rows } = await database.query<{ statement: string }>(GRANTS);
  if (rows.length === 0) return error;
  const grants = rows.map(({ statement }) => statement).join(' ');
  return new Error(
    `The control database cannot be set up: ${messageOf(error)}. Have its owner run in it: ${grants}`,
    { cause: error },
  );
}

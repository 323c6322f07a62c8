import { TransientError } from './faults.js';
import type { TextStatement } from './flight.js';

const ANY_CHANGED = `SELECT FROM pg_catalog.pg_class
  WHERE oid >= 16384 AND relkind IN ('r', 'm') AND xmax <> '0'`;

// `pg_class` has no index on the schema, and in a common database has the tables of all tenants.
const OWN_CHANGED = `SELECT FROM pg_catalog.pg_depend
  WHERE refclassid = 'pg_catalog.pg_namespace'::regclass AND classid = 'pg_catalog.pg_class'::regclass
    AND refobjid IN ('public'::regnamespace, 'rowhouse'::regnamespace)
    AND (SELECT xmax <> '0' FROM pg_catalog.pg_class WHERE oid = objid)`;

/**
 * Whether a table that this transaction has read was rewritten, truncated or replaced after its
 * snapshot was taken. Such a table looks empty. `pg_class` is read in the snapshot, while
 * `pg_relation_filenode` knows the present. The first test is quick, and spares nearly all the second.
 */
export const IS_OUTDATED = { inDatabase: after(ANY_CHANGED), inSchema: after(OWN_CHANGED) };

function after(firstTest: string): TextStatement {
  const text = `SELECT WHERE CASE WHEN EXISTS (${firstTest}) THEN EXISTS (
    SELECT FROM pg_catalog.pg_locks l LEFT JOIN pg_catalog.pg_class c ON c.oid = l.relation
    WHERE l.pid = pg_backend_pid() AND l.relation >= 16384
      AND (c.oid IS NULL OR c.relfilenode <> pg_relation_filenode(l.relation))) END`;
  return { text, values: [] };
}

export function outdatedSnapshot(): TransientError {
  return new TransientError(
    'CONFLICT',
    'A table was rebuilt during the operation. Nothing was written; try again.',
  );
}

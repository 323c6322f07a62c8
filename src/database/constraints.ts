// What the catalog knows of a refused value. Prisma passes on little but the message, and neither
// it nor a Prisma schema has the columns of a check, or of an index that was made by hand.
import type { Refusal } from './client-faults.js';
import type { Target } from './servers.js';
import { isTenantSchema } from './space.js';
import { translate } from './translation.js';

/** Names are quoted SQL, as in a `Model`. */
export interface Place {
  table: string;
  column: string;
}

export interface SizedColumn extends Place {
  /** Such as `character varying(5)` or `numeric(6,2)[]`. */
  type: string;
}

/** In any of PostgreSQL's languages. */
const QUOTED = /"([^"]+)"|»([^«»]+)«|«\s?([^«»]+?)\s?»|[„“]([^“”]+)[“”]/g;

const PLACE = `format('%s."%s"', (
    SELECT CASE WHEN nspname = 'public' THEN nspname ELSE format('"%s"', replace(nspname, '"', '""')) END
    FROM pg_namespace WHERE oid = t.relnamespace), replace(t.relname, '"', '""')) AS table,
  format('"%s"', replace(a.attname, '"', '""')) AS column`;

// A check or foreign key has its name within a table. A partition stands for its whole table.
const constrained = (target: Target): string => `
  WITH named AS (SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relname = ANY ($1) AND ${isTenantSchema(target, 'nspname')}),
  found (relation, keys) AS (
    SELECT CASE WHEN $2 THEN confrelid ELSE conrelid END, CASE WHEN $2 THEN confkey ELSE conkey END
    FROM pg_constraint
    WHERE contype IN ('c', 'f') AND conname = ANY ($1) AND conrelid IN (TABLE named)
    UNION ALL
    SELECT indrelid, (indkey::int2[])[0:indnkeyatts - 1] || ARRAY(
      SELECT attnum FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
      WHERE classid = 'pg_class'::regclass AND objid = indexrelid
        AND strpos(pg_get_expr(indexprs, indrelid), quote_ident(attname)) > 0)
    FROM pg_index WHERE indexrelid IN (TABLE named))
  SELECT ${PLACE} FROM found
  JOIN pg_attribute a ON a.attrelid = relation AND a.attnum = ANY (keys)
  JOIN pg_class t ON t.oid = coalesce(pg_partition_root(relation), relation)
  ORDER BY array_position(keys, a.attnum)`;

const SIZED = `
  SELECT ${PLACE}, format_type(atttypid, atttypmod) AS type
  FROM pg_attribute a JOIN pg_class t ON t.oid = attrelid
  WHERE attrelid IN (SELECT to_regclass(name) FROM unnest($1::text[]) name) AND atttypmod >= 0`;

export function namesIn({ message }: Refusal): string[] {
  return [...message.matchAll(QUOTED)].map((match) => match.slice(1).join(''));
}

/** A foreign key's message names a second table if it is the row referred to that was changed. */
export function isStillInUse(refusal: Refusal): boolean {
  return /^23(503|001)$/.test(refusal.code) && namesIn(refusal).length > 2;
}

/** The columns of the constraint or index that a refusal names. */
export async function constrainedColumns(target: Target, refusal: Refusal): Promise<Place[]> {
  const values = [namesIn(refusal), isStillInUse(refusal)];
  const { pool, database, space } = target;
  return (await pool.on(database, space).query<Place>(constrained(target), values)).rows;
}

/** The columns of these tables that have a length or a precision. */
export async function sizedColumns(target: Target, tables: string[]): Promise<SizedColumn[]> {
  const { pool, database, space } = target;
  const names = tables.map((table) => (space ? translate(table, space) : table));
  return (await pool.on(database, space).query<SizedColumn>(SIZED, [names])).rows;
}

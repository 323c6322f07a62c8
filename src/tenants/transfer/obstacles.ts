// What must not act on rows that are copied as they are. Only a superuser could switch it all off
// at once, so each thing is taken away, and put back in the same transaction.
import type { Queryable } from '../../database/connection.js';
import { LEDGER } from '../../migrations/ledger.js';
import { listRelations, qualified } from './catalog.js';

interface Obstacle {
  remove: string;
  restore: string;
}

const comment = (on: string): string =>
  `'; COMMENT ON CONSTRAINT ' || quote_ident(conname) || ' ON ' || ${on}
     || ' IS ' || quote_literal(obj_description(k.oid, 'pg_constraint'))`;

// What is NOT VALID may have older rows that break it. A check's function may read other tables.
// A partition that is younger than such a check has it as a valid one.
const CONSTRAINTS = `
  SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS remove,
    concat(format('ALTER TABLE %s ADD CONSTRAINT %I %s',
        conrelid::regclass, conname, pg_get_constraintdef(k.oid)),
      (SELECT string_agg(format('; ALTER TABLE %s VALIDATE CONSTRAINT %I', relid, k.conname), '')
        FROM pg_partition_tree(k.conrelid) JOIN pg_constraint part ON part.conrelid = relid
        WHERE part.conname = k.conname AND part.convalidated AND NOT k.convalidated),
      ${comment('conrelid::regclass')}) AS restore
  FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
  WHERE conparentid = 0 AND coninhcount = 0 AND pg_has_role(relowner, 'USAGE')
    AND (contype = 'f' OR contype IN ('c', 'n') AND (NOT convalidated OR EXISTS (SELECT FROM pg_depend
      WHERE classid = k.tableoid AND objid = k.oid AND refclassid = 'pg_proc'::regclass)))`;

const DOMAINS = `
  SELECT format('ALTER DOMAIN %s DROP CONSTRAINT %I', contypid::regtype, conname),
    concat(format('ALTER DOMAIN %s ADD CONSTRAINT %I %s',
        contypid::regtype, conname, pg_get_constraintdef(k.oid)),
      ${comment(`'DOMAIN ' || contypid::regtype`)})
  FROM pg_constraint k WHERE contypid <> 0 AND NOT convalidated`;

const TRIGGERS = `
  SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
    format('ALTER TABLE %s ENABLE %s TRIGGER %I',
      tgrelid::regclass, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
  FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
  WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND relkind = 'r'
    AND pg_has_role(relowner, 'USAGE')`;

const FORCED_POLICIES = `
  SELECT format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY', oid::regclass) AS remove,
    format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', oid::regclass) AS restore
  FROM pg_class WHERE relforcerowsecurity AND pg_has_role(relowner, 'USAGE')`;

/** Rules are none: COPY and TRUNCATE ignore them. */
export function withoutObstacles<T>(database: Queryable, action: () => Promise<T>): Promise<T> {
  // Outermost, since checking a foreign key reads both tables.
  return withoutPolicies(database, () =>
    without(database, [CONSTRAINTS, DOMAINS, TRIGGERS].join(' UNION ALL '), action),
  );
}

/** Lets the tables' owner see and write every row. */
export function withoutPolicies<T>(database: Queryable, action: () => Promise<T>): Promise<T> {
  return without(database, FORCED_POLICIES, action);
}

/** Migrations may have put rows in, which the source has too, or has lost on purpose. */
export async function emptyTables(database: Queryable): Promise<void> {
  const tables = (await listRelations(database, 'table')).filter(({ name }) => name !== LEDGER);
  await database.query(`TRUNCATE ${tables.map(qualified).join()}`);
}

async function without<T>(
  database: Queryable,
  query: string,
  action: () => Promise<T>,
): Promise<T> {
  const { rows } = await database.query<Obstacle>(query);
  for (const { remove } of rows) await database.query(remove);
  const value = await action();
  // A table with a deferred check outstanding cannot be altered.
  await database.query('SET CONSTRAINTS ALL IMMEDIATE');
  for (const { restore } of rows) await database.query(restore);
  return value;
}

// What must not act on rows that are copied as they are. Only a superuser could switch it all off
// at once, so each thing is taken away, and put back in the same transaction.
import type { Connection } from '../../database/connection.js';
import { LEDGER } from '../../migrations/ledger.js';
import { COPY_SETTINGS, inOwnSchema, listRelations, qualified, type Relation } from './catalog.js';

export interface Obstacle {
  remove: string;
  restore: string;
  /** A constraint that `restore` leaves to be validated: its table's id, and its name. */
  unchecked?: [number, string] | null;
}

/** Lists the constraints that `restoreObstacles` has left to `validateConstraints`. */
const UNCHECKED = 'rowhouse.move_unchecked';

const comment = (on: string): string =>
  `'; COMMENT ON CONSTRAINT ' || quote_ident(conname) || ' ON ' || ${on}
     || ' IS ' || quote_literal(obj_description(k.oid, 'pg_constraint'))`;

/** Of the `pg_class` row `c`. In a common database Rowhouse's role may alter the neighbours' too. */
const isAlterable = (database: Connection): string =>
  `pg_has_role(relowner, 'USAGE') AND ${inOwnSchema(database, 'c.relnamespace')}`;

// What is NOT VALID may have older rows that break it. A check's function may read other tables.
// A partition that is younger than such a check has it as a valid one.
const constraints = (database: Connection, later: string): string => `
  SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS remove,
    concat(format('ALTER TABLE %s ADD CONSTRAINT %I %s',
        conrelid::regclass, conname, pg_get_constraintdef(k.oid)),
      CASE WHEN ${later} THEN ' NOT VALID' END,
      (SELECT string_agg(format('; ALTER TABLE %s VALIDATE CONSTRAINT %I', relid, k.conname), '')
        FROM pg_partition_tree(k.conrelid) JOIN pg_constraint part ON part.conrelid = relid
        WHERE part.conname = k.conname AND part.convalidated AND NOT k.convalidated),
      ${comment('conrelid::regclass')}) AS restore,
    CASE WHEN ${later} THEN json_build_array(conrelid::bigint, conname) END AS unchecked
  FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
  WHERE conparentid = 0 AND coninhcount = 0 AND ${isAlterable(database)}
    AND (contype = 'f' OR contype IN ('c', 'n') AND (NOT convalidated OR EXISTS (SELECT FROM pg_depend
      WHERE classid = k.tableoid AND objid = k.oid AND refclassid = 'pg_proc'::regclass)))`;

// A partitioned table takes no foreign key that is NOT VALID, and a policy would mislead the check.
const CAN_WAIT = `convalidated AND contype <> 'n' AND NOT (contype = 'f'
  AND (relkind = 'p' OR row_security_active(conrelid) OR row_security_active(confrelid)))`;

const domains = (database: Connection): string => `
  SELECT format('ALTER DOMAIN %s DROP CONSTRAINT %I', contypid::regtype, conname),
    concat(format('ALTER DOMAIN %s ADD CONSTRAINT %I %s',
        contypid::regtype, conname, pg_get_constraintdef(k.oid)),
      ${comment(`'DOMAIN ' || contypid::regtype`)}), NULL::json
  FROM pg_constraint k WHERE contypid <> 0 AND NOT convalidated
    AND ${inOwnSchema(database, 'connamespace')}`;

const triggers = (database: Connection): string => `
  SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
    format('ALTER TABLE %s ENABLE %s TRIGGER %I',
      tgrelid::regclass, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname), NULL::json
  FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
  WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND relkind = 'r' AND ${isAlterable(database)}`;

const rules = (database: Connection): string => `
  SELECT format('ALTER TABLE %s DISABLE RULE %I', ev_class::regclass, rulename) AS remove,
    format('ALTER TABLE %s ENABLE %s RULE %I',
      ev_class::regclass, CASE ev_enabled WHEN 'A' THEN 'ALWAYS' END, rulename) AS restore, NULL::json
  FROM pg_rewrite JOIN pg_class c ON c.oid = ev_class
  WHERE ev_enabled IN ('O', 'A') AND relkind = 'r' AND ${isAlterable(database)}`;

const forcedPolicies = (database: Connection): string => `
  SELECT format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY', oid::regclass) AS remove,
    format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', oid::regclass) AS restore
  FROM pg_class c WHERE relforcerowsecurity AND ${isAlterable(database)}`;

/** Rules are none: COPY and TRUNCATE ignore them. */
export function withoutObstacles<T>(database: Connection, action: () => Promise<T>): Promise<T> {
  // Outermost, since checking a foreign key reads both tables.
  return withoutPolicies(database, () =>
    without(
      database,
      [constraints(database, 'false'), domains(database), triggers(database)].join(' UNION ALL '),
      action,
    ),
  );
}

/** For rows that are deleted and copied in many transactions. Give the result to `restoreObstacles`. */
export async function removeObstacles(database: Connection): Promise<Obstacle[]> {
  const others = [
    constraints(database, CAN_WAIT),
    domains(database),
    triggers(database),
    rules(database),
  ].join(' UNION ALL ');
  const obstacles = [
    ...(await database.query<Obstacle>(others)).rows,
    ...(await database.query<Obstacle>(forcedPolicies(database))).rows,
  ];
  await database.query(obstacles.map(({ remove }) => remove).join(';'));
  return obstacles;
}

/** It reads no rows where it can help it. Each constraint holds for new writes at once. */
export async function restoreObstacles(
  database: Connection,
  obstacles: readonly Obstacle[],
): Promise<void> {
  const statements = obstacles.map(({ restore }) => restore);
  await database.query(
    [
      'SET CONSTRAINTS ALL IMMEDIATE',
      ...statements,
      `CREATE TABLE ${UNCHECKED} (id oid PRIMARY KEY)`,
    ].join(';'),
  );
  const unchecked = obstacles.flatMap((obstacle) =>
    obstacle.unchecked ? [obstacle.unchecked] : [],
  );
  await database.query(
    `INSERT INTO ${UNCHECKED} SELECT oid FROM pg_constraint
     WHERE (conrelid, conname) IN (SELECT * FROM unnest($1::oid[], $2::name[]))`,
    [unchecked.map(([table]) => table), unchecked.map(([, name]) => name)],
  );
}

/** Finishes what `restoreObstacles` has left, if anything. Reads and writes go on meanwhile. */
export async function validateConstraints(database: Connection): Promise<void> {
  const { rows: lists } = await database.query(
    `SELECT FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
     WHERE nspname = 'rowhouse' AND relname = 'move_unchecked'`,
  );
  if (lists.length === 0) return;
  const { rows } = await database.query<Relation & { constraint: string }>(
    `SELECT nspname AS schema, relname AS name, quote_ident(conname) AS constraint
     FROM ${UNCHECKED} JOIN pg_constraint k ON k.oid = id JOIN pg_class c ON c.oid = conrelid
       JOIN pg_namespace n ON n.oid = relnamespace WHERE NOT convalidated`,
  );
  for (const { constraint, ...table } of rows) {
    await database.query(`BEGIN; ${COPY_SETTINGS};
      ALTER TABLE ${qualified(table)} VALIDATE CONSTRAINT ${constraint}; COMMIT`);
  }
  await database.query(`DROP TABLE ${UNCHECKED}`);
}

/** Lets the tables' owner see and write every row. */
export function withoutPolicies<T>(database: Connection, action: () => Promise<T>): Promise<T> {
  return without(database, forcedPolicies(database), action);
}

/** Migrations may have put rows in, which the source has too, or has lost on purpose. */
export async function emptyTables(database: Connection): Promise<void> {
  const tables = (await listRelations(database, 'table')).filter(({ name }) => name !== LEDGER);
  await database.query(`TRUNCATE ${tables.map(qualified).join()}`);
}

async function without<T>(
  database: Connection,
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

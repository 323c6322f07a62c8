// Programs make, drop, attach and detach partitions as they run, so a copy takes them from its
// source and not from the migrations.
import { isDeepStrictEqual } from 'node:util';
import pg from 'pg';
import type { Connection } from '../../database/connection.js';
import { isTenants, ensureSchema, nameIn, qualified, type Relation } from './catalog.js';
import type { DatabaseManifest, Partition } from './manifest.js';
import { emptyTables, withoutObstacles } from './obstacles.js';
import { checkBound, checkKey } from './partition-sql.js';

const partitionsIn = (database: Connection): string => `
  SELECT n.nspname AS schema, c.relname AS name,
    CASE WHEN c.relispartition THEN json_build_object('schema', pn.nspname, 'name', p.relname,
      'bound', pg_get_expr(c.relpartbound, c.oid)) END AS of,
    CASE c.relkind WHEN 'p' THEN pg_get_partkeydef(c.oid) END AS key,
    (SELECT coalesce(json_agg(json_build_object('name', i.relname, 'root', root.relname)
        ORDER BY root.relname), '[]')
      FROM pg_index JOIN pg_class i ON i.oid = indexrelid
        JOIN pg_class root ON root.oid = pg_partition_root(i.oid)
      WHERE indrelid = c.oid AND i.relispartition) AS indexes,
    ARRAY(SELECT attname::text FROM pg_attribute own JOIN pg_attribute above USING (attname)
      WHERE own.attrelid = c.oid AND above.attrelid = p.oid AND above.atthasdef
        AND NOT own.atthasdef AND above.attgenerated = '' ORDER BY attname) AS "withoutDefault"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_inherits ON inhrelid = c.oid LEFT JOIN pg_class p ON p.oid = inhparent
    LEFT JOIN pg_namespace pn ON pn.oid = p.relnamespace
  WHERE (c.relkind = 'p' OR c.relkind = 'r' AND c.relispartition) AND ${isTenants(database)}
  ORDER BY (SELECT count(*) FROM pg_partition_ancestors(c.oid)), 1, 2`;

/** Call within a transaction that has `COPY_SETTINGS`. */
export function readPartitions(database: Connection): Promise<Partition[]> {
  return withCatalogPath(
    database,
    async () => (await database.query<Partition>(partitionsIn(database))).rows,
  );
}

/** Empties all tables, unless the partitions are the manifest's already. */
export async function arrangePartitions(
  database: Connection,
  { partitions: wanted, tables }: DatabaseManifest,
): Promise<void> {
  const built = await readPartitions(database);
  if (!wanted || isDeepStrictEqual(built, wanted)) return;
  // Rows that migrations have put in would be in the way of new bounds.
  await withoutObstacles(database, () => emptyTables(database));

  const byName = new Map(wanted.map((partition) => [qualified(partition), partition]));
  const kept = new Set([...tables, ...wanted].map(qualified));
  for (const partition of built.toReversed()) {
    const name = qualified(partition);
    const { of = null, key = null } = byName.get(name) ?? {};
    const stays = kept.has(name) && key === partition.key;
    if (!partition.of || (stays && isDeepStrictEqual(of, partition.of))) continue;
    await database.query(`ALTER TABLE ${qualified(partition.of)} DETACH PARTITION ${name}`);
    if (!stays) await database.query(`DROP TABLE ${name} CASCADE`);
  }

  const knownKeys = new Set(built.map(({ key }) => key));
  await withCatalogPath(database, async () => {
    for (const partition of wanted) await add(database, partition, knownKeys);
  });
  await align(database, byName);
}

async function add(
  database: Connection,
  partition: Partition,
  knownKeys: ReadonlySet<string | null>,
): Promise<void> {
  const { of, key } = partition;
  // No migration makes the parent, so this is no more than a table that no migration makes.
  if (!of || (await lookUp(database, of))?.kind !== 'p') return;
  const present = await lookUp(database, partition);
  if (present?.attached) return;

  const [name, parent] = [qualified(partition), qualified(of)];
  await checkBound(partition, of.bound);
  if (present) {
    await database.query(`ALTER TABLE ${parent} ATTACH PARTITION ${name} ${of.bound}`);
    return;
  }
  if (key !== null && !knownKeys.has(key)) await checkKey(partition, key);
  await ensureSchema(database, partition);
  const divided = key === null ? '' : `\nPARTITION BY ${key}`;
  await database.query(`CREATE TABLE ${name} PARTITION OF ${parent} ${of.bound}${divided}`);
}

/** A partition that was renamed, or made first and attached later, is not quite as PostgreSQL makes one. */
async function align(database: Connection, wanted: ReadonlyMap<string, Partition>): Promise<void> {
  const renames: { index: Relation; to: string }[] = [];
  for (const partition of await readPartitions(database)) {
    const { indexes = [], withoutDefault = [] } = wanted.get(qualified(partition)) ?? {};
    for (const { name, root } of partition.indexes) {
      const to = indexes.find((index) => index.root === root)?.name ?? name;
      if (to !== name) renames.push({ index: { schema: partition.schema, name }, to });
    }
    const { rows } = await database.query<{ statement: string }>(
      `SELECT format('ALTER TABLE ONLY %s ALTER %I DROP DEFAULT', $1::text, attname) AS statement
       FROM pg_attribute WHERE attrelid = $1::text::regclass AND attname = ANY($2) AND atthasdef`,
      [nameIn(database, partition), withoutDefault],
    );
    for (const { statement } of rows) await database.query(statement);
  }
  // In two steps, since one may want another's name.
  for (const [at, { index }] of renames.entries()) await rename(database, index, `rowhouse_${at}`);
  for (const [at, { index, to }] of renames.entries()) {
    await rename(database, { ...index, name: `rowhouse_${at}` }, to);
  }
}

async function rename(database: Connection, index: Relation, to: string): Promise<void> {
  await database.query(`ALTER INDEX ${qualified(index)} RENAME TO ${pg.escapeIdentifier(to)}`);
}

async function lookUp(
  database: Connection,
  relation: Relation,
): Promise<{ kind: string; attached: boolean } | undefined> {
  const { rows } = await database.query<{ kind: string; attached: boolean }>(
    'SELECT relkind AS kind, relispartition AS attached FROM pg_class WHERE oid = to_regclass($1)',
    [nameIn(database, relation)],
  );
  return rows[0];
}

/** So that a key names the schema of whatever is not PostgreSQL's own. */
async function withCatalogPath<T>(database: Connection, action: () => Promise<T>): Promise<T> {
  await database.query('SET LOCAL search_path = pg_catalog');
  const value = await action();
  await database.query('SET LOCAL search_path = public');
  return value;
}

import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import copy from 'pg-copy-streams';
import type { Connection } from '../../database/connection.js';
import { quoted } from '../../errors.js';
import { hasChecksum, type Track } from '../../migrations/files.js';
import { LEDGER } from '../../migrations/ledger.js';
import { migrate } from '../../migrations/migrate.js';
import type { Blueprint } from '../fleet.js';
import { COPY_SETTINGS, copyTarget, listRelations, qualified, type Table } from './catalog.js';
import type { DatabaseManifest } from './manifest.js';
import type { Snapshot } from './snapshot.js';

// What must not act on rows that are copied as they are. Only a superuser could switch it all off
// at once. A check that is NOT VALID may have older rows that break it.
const OBSTACLES = `
  SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS remove,
    format('ALTER TABLE %s ADD CONSTRAINT %I %s',
      conrelid::regclass, conname, pg_get_constraintdef(oid)) AS restore
  FROM pg_constraint
  WHERE conrelid <> 0 AND conparentid = 0 AND coninhcount = 0
    AND (contype = 'f' OR contype = 'c' AND NOT convalidated)
  UNION ALL
  SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
    format('ALTER TABLE %s ENABLE %s TRIGGER %I',
      tgrelid::regclass, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
  FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
  WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND relkind = 'r'`;

const VIEWS = `SELECT oid::regclass::text AS name FROM pg_class
  WHERE relkind = 'm' AND relispopulated ORDER BY oid`;

/** This release's migrations, as far as the source had them. Throws if it had any other. */
export function tracksOf(
  { service, tracks }: Blueprint,
  { migrations }: DatabaseManifest,
): Track[] {
  for (const { schema, name, checksum } of migrations) {
    const own = tracks
      .find((track) => track.schema === schema)
      ?.migrations.find((migration) => migration.name === name);
    const subject = `The data of "${service}" has the migration ${quoted(name)}`;
    if (!own) throw new Error(`${subject}, which this release lacks. Use a newer release.`);
    if (!own.repeatable && !hasChecksum(own, checksum)) {
      throw new Error(`${subject}, whose file has been edited since. Put the file back as it was.`);
    }
  }
  return tracks.map(({ schema, migrations: all }) => ({
    schema,
    migrations: all.filter(
      ({ name, repeatable }) =>
        !repeatable && migrations.some((had) => had.schema === schema && had.name === name),
    ),
  }));
}

/**
 * Builds an empty database to the snapshot's migrations, and fills it. All SQL is this release's:
 * the snapshot gives only names and values. `onStray` hears of each table or column that no
 * migration makes. Unless it throws, the values are kept, as text.
 */
export async function load(
  connection: Connection,
  blueprint: Blueprint,
  { manifest, rows }: Snapshot,
  onStray: (name: string) => void,
): Promise<void> {
  await migrate(connection, tracksOf(blueprint, manifest));
  await connection.query(`BEGIN; ${COPY_SETTINGS}`);
  const built = (await listRelations(connection, 'table')).filter(({ name }) => name !== LEDGER);
  for (const table of manifest.tables) await addStrays(connection, table, built, onStray);

  const obstacles = (await connection.query<{ remove: string; restore: string }>(OBSTACLES)).rows;
  for (const { remove } of obstacles) await connection.query(remove);
  // Migrations may have put rows in, which the snapshot has too, or has lost on purpose.
  await connection.query(`TRUNCATE ${built.map(qualified).join()}`);
  for (const table of manifest.tables) {
    const into = connection.client.query(copy.from(`COPY ${copyTarget(table)} FROM STDIN`));
    await pipeline(rows(table), into);
  }
  for (const { restore } of obstacles) await connection.query(restore);

  for (const sequence of manifest.sequences) {
    const state = [qualified(sequence), sequence.value, sequence.called];
    await connection.query('SELECT setval(to_regclass($1), $2, $3)', state);
  }
  for (const { name } of (await connection.query<{ name: string }>(VIEWS)).rows) {
    await connection.query(`REFRESH MATERIALIZED VIEW ${name}`);
  }
  await connection.query(`ANALYZE ${built.map(qualified).join()}; COMMIT`);
}

async function addStrays(
  connection: Connection,
  table: Table,
  built: readonly Table[],
  onStray: (name: string) => void,
): Promise<void> {
  const name = qualified(table);
  const own = built.find((candidate) => qualified(candidate) === name);
  if (!own) {
    onStray(name);
    await connection.query(
      `CREATE SCHEMA IF NOT EXISTS ${pg.escapeIdentifier(table.schema)}; CREATE TABLE ${name} ()`,
    );
  }
  const missing = table.columns.filter((column) => !own?.columns.includes(column));
  for (const column of missing.map(pg.escapeIdentifier)) {
    if (own) onStray(`${name}.${column}`);
    await connection.query(`ALTER TABLE ${name} ADD COLUMN ${column} text`);
  }
}

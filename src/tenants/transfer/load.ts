import type { Connection } from '../../database/connection.js';
import { beginWriting, copyTarget, hasRows, listExtensionTables } from './catalog.js';
import { listRelations, qualified, rowsIn } from './catalog.js';
import { loadLargeObjects } from './large-objects.js';
import { emptyTables, withoutObstacles } from './obstacles.js';
import { copyIn } from './rows.js';
import { setSequences } from './sequences.js';
import type { Snapshot } from './snapshot.js';
import { refreshViews } from './views.js';

/**
 * Fills a database that has all the snapshot's tables, columns and sequences. Returns a sentence for
 * each materialized view that stays empty.
 */
export async function load(
  connection: Connection,
  { manifest, rows, largeObjects }: Snapshot,
): Promise<string[]> {
  await beginWriting(connection);
  const problems = await withoutObstacles(connection, async () => {
    await emptyTables(connection);
    // An archive that is silent on these keeps what the migrations have put there.
    const complete = manifest.largeObjects !== undefined;
    if (complete) await emptyExtensionTables(connection);
    for (const table of manifest.tables) await copyIn(connection, copyTarget(table), rows(table));
    if (complete)
      await loadLargeObjects(connection, manifest.largeObjects ? largeObjects() : undefined);
    await setSequences(connection, manifest.sequences);
    return refreshViews(connection, manifest.populatedViews);
  });
  const analyzed = await listRelations(connection, 'table', 'partitioned', 'materialized');
  await connection.query(`ANALYZE ${analyzed.map(qualified).join()}; COMMIT`);
  return problems;
}

/** Replaces what no trigger can watch: the tables of extensions, and the large objects. */
export async function loadUnwatched(
  connection: Connection,
  { manifest, rows, largeObjects }: Snapshot,
): Promise<void> {
  await emptyExtensionTables(connection);
  for (const table of manifest.tables.filter(({ extension }) => extension)) {
    await copyIn(connection, copyTarget(table), rows(table));
  }
  await loadLargeObjects(connection, manifest.largeObjects ? largeObjects() : undefined);
}

async function emptyExtensionTables(connection: Connection): Promise<void> {
  for (const table of await listExtensionTables(connection)) {
    const from = await rowsIn(connection, table);
    // Most are a superuser's, and have no row of the tenant's.
    if (await hasRows(connection, from)) await connection.query(`DELETE FROM ${from}`);
  }
}

// A copy is held against its source by digests. Both are within transactions that have `COPY_SETTINGS`.
import type { Connection } from '../../database/connection.js';
import { columnsOf, digestOf, qualified, rowsIn, type Table } from './catalog.js';
import { PIECES } from './large-objects.js';

/** A database, and what follows FROM there. */
type Side = [Connection, string];

export async function compareRows(
  name: string,
  columns: string,
  ...sides: [Side, Side]
): Promise<void> {
  const [original, copied] = await Promise.all(
    sides.map(([side, from]) => digestOf(side, columns, from)),
  );
  if (original !== copied) throw new Error(`The copy of ${name} differs from it.`);
}

export async function compareTables(
  source: Connection,
  target: Connection,
  tables: readonly Table[],
): Promise<void> {
  for (const table of tables) {
    const [there, here] = [await rowsIn(source, table), await rowsIn(target, table)];
    await compareRows(qualified(table), columnsOf(table), [source, there], [target, here]);
  }
}

export function compareLargeObjects(source: Connection, target: Connection): Promise<void> {
  return compareRows('a large object', 'id, at, data', [source, PIECES], [target, PIECES]);
}

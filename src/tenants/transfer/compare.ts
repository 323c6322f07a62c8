// A copy is held against its source by digests. Both are within transactions that have `COPY_SETTINGS`.
import type { Connection } from '../../database/connection.js';
import { digestOf, qualified, rowsIn, selectionOf, type Table } from './catalog.js';
import { piecesIn } from './large-objects.js';

/** A database, and what follows FROM there. */
type Side = [Connection, string];

export function compareRows(table: Table, ...sides: [Side, Side]): Promise<void> {
  const digests = sides.map(([side, from]) => digestOf(side, selectionOf(side, table), from));
  return compare(qualified(table), digests);
}

export async function compareTables(
  source: Connection,
  target: Connection,
  tables: readonly Table[],
): Promise<void> {
  for (const table of tables) {
    const [there, here] = [await rowsIn(source, table), await rowsIn(target, table)];
    await compareRows(table, [source, there], [target, here]);
  }
}

export function compareLargeObjects(source: Connection, target: Connection): Promise<void> {
  const digests = [source, target].map((side) => digestOf(side, 'id, at, data', piecesIn(side)));
  return compare('a large object', digests);
}

async function compare(name: string, digests: Promise<string | undefined>[]): Promise<void> {
  const [original, copied] = await Promise.all(digests);
  if (original !== copied) throw new Error(`The copy of ${name} differs from it.`);
}

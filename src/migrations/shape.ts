import type { Connection } from '../database/connection.js';
import { setFormats } from '../database/value-formats.js';
import { shapeQuery } from './shape-query.js';

export interface ShapeObject {
  /** Such as `table`, `partition`, `column`, `index`, `constraint`, `trigger` or `function`. */
  kind: string;
  /** Qualified and quoted: `public."Post".title`, or `post_pkey on public."Post"`. */
  name: string;
  /** The table or view that it is part of. */
  table: string | null;
  /** For people and for comparing. It is not SQL to run. */
  definition: string;
}

/** A tenant's objects. Rows, owners, grants, comments and the order of columns are no part of it. */
export type Shape = readonly ShapeObject[];

export interface Difference extends Omit<ShapeObject, 'definition'> {
  change: 'missing' | 'extra' | 'changed';
  /** The definitions on either side. */
  expected: string | null;
  actual: string | null;
}

/** All that decides how PostgreSQL prints a definition. */
const SETTINGS = setFormats({
  search_path: 'pg_catalog',
  quote_all_identifiers: 'off',
  // Compiling the statement would take far longer than running it.
  jit: 'off',
});

const RELATIONS = ['table', 'partition', 'view', 'materialized view'];

/**
 * Works inside a transaction too, and leaves its settings as they were. Two major versions print
 * some definitions differently, so compare only shapes from one version.
 */
export async function readShape(connection: Connection): Promise<Shape> {
  const [begin, end] = connection.inTransaction
    ? ['SAVEPOINT shape', 'ROLLBACK TO shape; RELEASE shape']
    : ['BEGIN READ ONLY', 'ROLLBACK'];
  await connection.query(`${begin}; ${SETTINGS}`);
  try {
    return (await connection.query<ShapeObject>(shapeQuery(connection))).rows;
  } finally {
    if (!connection.broken) await connection.query(end);
  }
}

/** A missing or extra table stands for all its parts. */
export function compareShapes(reference: Shape, actual: Shape): Difference[] {
  const [wanted, found] = [byKey(reference), byKey(actual)];
  const differences: Difference[] = [];
  for (const [key, { kind, name, table }] of new Map([...wanted, ...found])) {
    const expected = wanted.get(key)?.definition ?? null;
    const actual = found.get(key)?.definition ?? null;
    if (expected === actual) continue;
    const change = expected === null ? 'extra' : actual === null ? 'missing' : 'changed';
    differences.push({ change, kind, name, table, expected, actual });
  }
  const whole = new Set(
    differences
      .filter(({ kind, change }) => RELATIONS.includes(kind) && change !== 'changed')
      .map(({ change, name }) => `${change} ${name}`),
  );
  return differences.filter((one) => !whole.has(`${one.change} ${one.table}`) && !isData(one));
}

/** For example: `extra index public.by_hand`. */
export function describeDifference({ change, kind, name }: Difference): string {
  return `${change} ${kind} ${name}`;
}

/** Programs add partitions as they run, and drop the ranges that have grown old. */
function isData({ kind, change, expected }: Difference): boolean {
  if (kind !== 'partition') return false;
  return change === 'extra' || expected?.includes(' FOR VALUES FROM (') === true;
}

function byKey(shape: Shape): Map<string, ShapeObject> {
  return new Map(shape.map((object) => [`${object.kind} ${object.name}`, object]));
}

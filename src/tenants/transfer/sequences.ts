import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../database/connection.js';
import { isConfiguration, isTenants, ensureSchema, nameIn, qualified } from './catalog.js';
import type { Sequence } from './manifest.js';

type Definition = Omit<Sequence, 'value' | 'called'>;

const definitions = (database: Connection): string => `
  SELECT nspname AS schema, relname AS name, json_build_object('type', seqtypid::regtype,
    'start', seqstart::text, 'increment', seqincrement::text, 'min', seqmin::text,
    'max', seqmax::text, 'cache', seqcache::text, 'cycle', seqcycle,
    'owned', EXISTS (SELECT FROM pg_depend
      WHERE classid = c.tableoid AND objid = c.oid AND deptype IN ('a', 'i', 'e'))) AS options
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid JOIN pg_namespace n ON n.oid = relnamespace
  WHERE ${isTenants(database)} OR ${isConfiguration(database)} AND has_sequence_privilege(seqrelid, 'UPDATE')
  ORDER BY 1, 2`;

/** Sequences know no snapshot. Read after it was taken, they are past every id in it. */
export async function readSequences(database: Connection): Promise<Sequence[]> {
  const sequences: Sequence[] = [];
  for (const definition of (await definitionsIn(database)).values()) {
    const { rows } = await database.query<Pick<Sequence, 'value' | 'called'>>(
      `SELECT last_value::text AS value, is_called AS called FROM ${qualified(definition)}`,
    );
    sequences.push(...rows.map((state) => ({ ...definition, ...state })));
  }
  return sequences;
}

/** Makes those that a program has made as it ran, and alters those that it has altered. */
export async function arrangeSequences(
  database: Connection,
  sequences: readonly Sequence[],
): Promise<void> {
  const built = await definitionsIn(database);
  for (const { options, ...sequence } of sequences) {
    const own = built.get(qualified(sequence));
    // One whose column no migration makes shares that column's fate.
    if (!options || (own ? isDeepStrictEqual(own.options, options) : options.owned)) continue;
    const { type, start, increment, min, max, cache, cycle } = options;
    const rest = `${qualified(sequence)} AS ${type} START ${start} INCREMENT ${increment}
      MINVALUE ${min} MAXVALUE ${max} CACHE ${cache} ${cycle ? '' : 'NO'} CYCLE`;
    if (!own) await ensureSchema(database, sequence);
    await database.query(own ? `ALTER SEQUENCE ${rest} RESTART` : `CREATE SEQUENCE ${rest}`);
  }
}

/** Those of `sequences` that the database does not have. */
export async function absentSequences(
  database: Connection,
  sequences: readonly Sequence[],
): Promise<Sequence[]> {
  const built = await definitionsIn(database);
  return sequences.filter((sequence) => !built.has(qualified(sequence)));
}

export async function setSequences(
  database: Connection,
  sequences: readonly Sequence[],
): Promise<void> {
  await database.query(
    'SELECT setval(name, value, called) FROM unnest($1::regclass[], $2::bigint[], $3::boolean[]) AS s(name, value, called)',
    [
      sequences.map((sequence) => nameIn(database, sequence)),
      sequences.map(({ value }) => value),
      sequences.map(({ called }) => called),
    ],
  );
}

async function definitionsIn(database: Connection): Promise<Map<string, Definition>> {
  const { rows } = await database.query<Definition>(definitions(database));
  return new Map(rows.map((definition) => [qualified(definition), definition]));
}

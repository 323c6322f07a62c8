import { randomBytes } from 'node:crypto';

/** A tenant's part of a common database. Rowhouse makes these names, and none needs quotes. */
export interface Space {
  /** Stands for `public`. No two tenants ever have the same, not even one after the other. */
  schema: string;
  /** Stands for `rowhouse`. */
  core: string;
  /** Owns both, and can reach no other. The same number has the same role in each common database. */
  role: string;
  number: number;
}

interface InSpace {
  space?: Space | undefined;
}

const LOCATION = /^(rh_\w+)\/(t(\d+)_([\da-f]{6})[\da-f]{8})$/;
const ANY_SCHEMA = /\bt\d+_[\da-f]{14}(_rh)?\b/g;

/** `owner` is six hexadecimal digits, which keep the roles of two login roles apart. */
export function newLocation(database: string, number: number, owner: string): string {
  return `${database}/t${number}_${owner}${randomBytes(4).toString('hex')}`;
}

/** A location's name is a database's, or `<database>/<schema>`. */
export function parseLocation(name: string): { database: string; space: Space | undefined } {
  const [, database, schema, number, owner] = LOCATION.exec(name) ?? [];
  if (!database || !schema) return { database: name, space: undefined };
  const role = `rh_${owner}_${number}`;
  return { database, space: { schema, core: `${schema}_rh`, role, number: Number(number) } };
}

/** For a transaction that creates something, which must be the tenant's. Empty in its own database. */
export function localRole({ space }: InSpace): string {
  return space ? `SET LOCAL ROLE ${space.role}` : '';
}

/** SQL: whether `column`, the name of a schema, is one of the tenant's. */
export function isTenantSchema({ space }: InSpace, column: string): string {
  return space
    ? `${column} IN ('${space.schema}', '${space.core}')`
    : `${column} !~ '^(pg_|information_schema$)'`;
}

/** Text from the database, with the names that the schemas have in a database of a tenant's own. */
export function untranslate(text: string): string {
  // A search path has the real `public` behind the tenant's schema.
  return text
    .replace(/\bt\d+_[\da-f]{14}('?), '?public\b'?/g, 'public$1')
    .replace(ANY_SCHEMA, (_, core?: string) => (core ? 'rowhouse' : 'public'));
}

import pg from 'pg';
import type { Connection, Queryable } from '../../database/connection.js';
import { RowhouseError, quoted } from '../../errors.js';
import type { Tenant } from '../tenant.js';

/**
 * Whose an attached database is, as the comment of its schema `rowhouse`. It is in the database
 * itself, where every installation sees it, under whatever name it knows the server.
 */
export type Claim = Pick<Tenant, 'id' | 'slug'>;

const CLAIM = /^Attached to the tenant (\S+) \((\S+)\) as the database (.*)$/s;

/** A copy of an attached database has the comment too, but under another name it is nobody's. */
export async function readClaim(database: Queryable): Promise<Claim | undefined> {
  const { rows } = await database.query<{ comment: string | null; name: string }>(
    `SELECT (SELECT obj_description(oid, 'pg_namespace') FROM pg_namespace
         WHERE nspname = 'rowhouse') AS comment,
       current_database() AS name`,
  );
  const [, slug, id, name] = CLAIM.exec(rows[0]?.comment ?? '') ?? [];
  return slug && id && name === rows[0]?.name ? { id, slug } : undefined;
}

/** Of two at once, one fails. True if it has made the schema. */
export async function claim(connection: Connection, { id, slug }: Claim): Promise<boolean> {
  await connection.query(
    `BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(4, 0)`,
  );
  // A scan of the catalog sees what the lock's last holder has committed. A cached look-up may not.
  const { rows } = await connection.query<{ name: string; fresh: boolean }>(
    `SELECT current_database() AS name,
       NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'rowhouse') AS fresh`,
  );
  const { name = '', fresh = false } = rows[0] ?? {};
  const earlier = await readClaim(connection);
  if (earlier) throw claimed(name, earlier);
  const comment = `Attached to the tenant ${slug} (${id}) as the database ${name}`;
  await connection.query(`${fresh ? 'CREATE SCHEMA rowhouse;' : ''}
    COMMENT ON SCHEMA rowhouse IS ${pg.escapeLiteral(comment)}; COMMIT`);
  return fresh;
}

export async function dropClaim(database: Queryable): Promise<void> {
  await database.query('COMMENT ON SCHEMA rowhouse IS NULL');
}

export function claimed(name: string, { slug }: Claim): RowhouseError {
  return new RowhouseError(
    'CONFLICT',
    `The database ${quoted(name)} belongs to the tenant "${slug}", of this installation or another. ` +
      `Run there: rowhouse tenant detach ${slug}\n` +
      'If that installation is gone, or this is a copy, run in the database: COMMENT ON SCHEMA rowhouse IS NULL',
  );
}

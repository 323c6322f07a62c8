// Large objects travel as rows: an id, an offset and a piece. They keep their ids, since columns
// refer to them. Another role's are not carried: only that role may read them.
import type { Connection } from '../../database/connection.js';
import { needsDatabase } from './catalog.js';
import { copyIn } from './rows.js';

const PIECE = 2 ** 20;

const IDS_NAMED = 10;

/** What follows FROM, for the tenant's objects. */
export function largeObjectsIn({ space }: Connection): string {
  const isOwn = space ? `lomowner = '${space.role}'::regrole` : `pg_has_role(lomowner, 'USAGE')`;
  return `pg_largeobject_metadata WHERE ${isOwn}`;
}

/** What follows FROM, for their pieces. */
export function piecesIn(connection: Connection): string {
  return `(WITH RECURSIVE pieces(id, at, data) AS (
    SELECT oid, 0::bigint, lo_get(oid, 0, ${PIECE}) FROM ${largeObjectsIn(connection)}
    UNION ALL SELECT id, at + ${PIECE}, lo_get(id, at + ${PIECE}, ${PIECE}) FROM pieces
    WHERE length(data) = ${PIECE}) TABLE pieces) AS pieces`;
}

/** Call after `beginWriting`. They take the place of any that migrations have made. */
export async function loadLargeObjects(
  connection: Connection,
  pieces: AsyncIterable<Buffer> | undefined,
): Promise<void> {
  await connection.query(`SELECT count(lo_unlink(oid)) FROM ${largeObjectsIn(connection)}`);
  if (!pieces) return;
  await connection.query('CREATE TEMPORARY TABLE rowhouse_piece (id oid, at bigint, data bytea)');
  await copyIn(connection, 'rowhouse_piece', pieces);
  if (connection.space) await refuseTakenIds(connection);
  await connection.query(`SELECT count(lo_create(id)) FROM rowhouse_piece WHERE at = 0;
    SELECT count(lo_put(id, at, data)) FROM rowhouse_piece;
    DROP TABLE rowhouse_piece`);
}

async function refuseTakenIds(connection: Connection): Promise<void> {
  const { rows } = await connection.query<{ id: number }>(
    'SELECT id FROM rowhouse_piece JOIN pg_largeobject_metadata ON oid = id WHERE at = 0 ORDER BY id',
  );
  if (rows.length === 0) return;
  const ids = rows.slice(0, IDS_NAMED).map(({ id }) => id);
  const more = rows.length > IDS_NAMED ? ` and ${rows.length - IDS_NAMED} more` : '';
  throw needsDatabase(
    `its large objects keep their ids, and another tenant or an unpruned copy in ${connection.database} has ${ids.join(', ')}${more}`,
  );
}

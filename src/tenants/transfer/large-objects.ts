// Large objects travel as rows: an id, an offset and a piece. They keep their ids, since columns
// refer to them. Another role's are not carried: only that role may read them.
import type { Connection } from '../../database/connection.js';
import { copyIn } from './rows.js';

const PIECE = 2 ** 20;

/** What follows FROM: for the objects, and for their pieces. */
export const LARGE_OBJECTS = `pg_largeobject_metadata WHERE pg_has_role(lomowner, 'USAGE')`;
export const PIECES = `(WITH RECURSIVE pieces(id, at, data) AS (
    SELECT oid, 0::bigint, lo_get(oid, 0, ${PIECE}) FROM ${LARGE_OBJECTS}
    UNION ALL SELECT id, at + ${PIECE}, lo_get(id, at + ${PIECE}, ${PIECE}) FROM pieces
    WHERE length(data) = ${PIECE}) TABLE pieces) AS pieces`;

/** Call within a transaction. They take the place of any that migrations have made. */
export async function loadLargeObjects(
  connection: Connection,
  pieces: AsyncIterable<Buffer> | undefined,
): Promise<void> {
  await connection.query(`SELECT count(lo_unlink(oid)) FROM ${LARGE_OBJECTS}`);
  if (!pieces) return;
  await connection.query('CREATE TEMPORARY TABLE rowhouse_piece (id oid, at bigint, data bytea)');
  await copyIn(connection, 'rowhouse_piece', pieces);
  await connection.query(`SELECT count(lo_create(id)) FROM rowhouse_piece WHERE at = 0;
    SELECT count(lo_put(id, at, data)) FROM rowhouse_piece;
    DROP TABLE rowhouse_piece`);
}

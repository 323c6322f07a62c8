import type { UnitOfWork } from '../database/unit-of-work.js';

/** A row is found by either of the two. */
export interface Address {
  id: Buffer;
  signIn: Buffer;
}

export interface Row extends Address {
  sealed: Buffer | null;
}

const EXPIRY = `now() + interval '24 hours'`;
const AT_ADDRESS = '(id = $1 OR sign_in = $2)';
const SWEEP_ROWS = 100;
/** Above READ COMMITTED, two sweeps can make one of their mutations run again. So few of those sweep. */
const STRICT_SWEEP_EVERY = 19;
let stores = 0;

// It waits for a twin's open transaction. If that commits outside this one's snapshot, PostgreSQL
// reports a serialisation failure, and the next attempt sees the row.
const CLAIM = `INSERT INTO rowhouse.idempotency_key (id, sign_in, expires_at)
  VALUES (decode($1, 'hex'), decode($2, 'hex'), ${EXPIRY}) ON CONFLICT DO NOTHING RETURNING true`;

// The row may be committed here and not yet on a synchronous standby. Only a transaction that has
// written to the log waits for the standby. A message does that, even on a read-only tenant.
const FIND = `SELECT id, sign_in AS "signIn", sealed,
    CASE WHEN current_setting('synchronous_standby_names') <> ''
      THEN pg_logical_emit_message(true, 'rowhouse', '') END
  FROM rowhouse.idempotency_key WHERE ${AT_ADDRESS} AND expires_at > now()`;

const FREE = `DELETE FROM rowhouse.idempotency_key WHERE ${AT_ADDRESS} AND expires_at <= now()`;

// An UPDATE would search the index, and under SERIALIZABLE collide with the claims of other keys.
const STORE = `
  WITH swept AS (
    DELETE FROM rowhouse.idempotency_key
    WHERE ($4 OR current_setting('transaction_isolation') = 'read committed') AND id = ANY(ARRAY(
      SELECT id FROM rowhouse.idempotency_key WHERE expires_at <= now()
      ORDER BY expires_at LIMIT ${SWEEP_ROWS} FOR UPDATE SKIP LOCKED))
  )
  INSERT INTO rowhouse.idempotency_key (id, sign_in, sealed, expires_at) VALUES ($1, $2, $3, ${EXPIRY})
  ON CONFLICT (id) DO UPDATE SET sealed = excluded.sealed`;

/** The rows of earlier mutations at this address. If there are none, it is this transaction's. */
export async function claim(work: UnitOfWork, address: Address): Promise<Row[]> {
  const values = [address.id, address.signIn];
  const reservation = { text: CLAIM, values: values.map((bytes) => bytes.toString('hex')) };
  while (!(await work.reserve(reservation))) {
    const rows = await find(work, address);
    if (rows.length > 0) return rows;
    await work.execute({ text: FREE, values });
  }
  return [];
}

/** Like `claim`, but it claims nothing, and waits for nobody. */
export async function find(work: UnitOfWork, { id, signIn }: Address): Promise<Row[]> {
  const values = [id, signIn];
  if (work.mode !== 'frozen') return (await work.execute<Row>({ text: FIND, values })).rows;
  // As a read, which leaves `withoutConnection` free to give the connection back.
  return (await work.read<Row>({ text: FIND, values })).rows;
}

/** Fills the claimed row, and removes some expired ones, so that no idle tenant needs a visit. */
export async function store(work: UnitOfWork, { id, signIn, sealed }: Row): Promise<void> {
  const values = [id, signIn, sealed, ++stores % STRICT_SWEEP_EVERY === 0];
  await work.savepoints.inTurn(() => work.execute({ text: STORE, values, prepare: true }));
}

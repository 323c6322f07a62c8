// What a copy would lose is found by building one, without rows, and comparing it with its source.
import type { Connection } from '../../database/connection.js';
import type { Shape } from '../../migrations/shape.js';
import { dropScrapDatabase, inDatabase, type Owner } from '../databases.js';
import { createDatabase } from '../placement.js';
import type { Location } from '../directory.js';
import type { Fleet } from '../fleet.js';
import { inOwnSchema } from './catalog.js';
import { readInventory } from './inventory.js';
import type { DatabaseManifest } from './manifest.js';
import { withSnapshot } from './snapshot.js';

/** All of a database but its rows. */
export interface Survey {
  manifest: DatabaseManifest;
  inventory: Shape;
}

/** Throws if the database cannot be copied at all. */
export function survey(fleet: Fleet, location: Location): Promise<Survey> {
  return inDatabase(fleet, location, (connection) =>
    withSnapshot(connection, async ({ manifest }) => {
      await refuseHiddenRows(connection);
      return { manifest, inventory: await readInventory(connection) };
    }),
  );
}

/** An empty database while `use` runs. Call only under the lock of the owner's slug. */
export async function withScratch<T>(
  fleet: Fleet,
  owner: Owner,
  service: string,
  use: (scratch: Connection) => Promise<T>,
): Promise<T> {
  const location = await createDatabase(fleet, owner, service);
  // After a failure it is swept up with all other scrap.
  const value = await inDatabase(fleet, location, use);
  await dropScrapDatabase(fleet, location);
  return value;
}

async function refuseHiddenRows(connection: Connection): Promise<void> {
  const { rows } = await connection.query<{ name: string; role: string }>(
    `SELECT oid::regclass::text AS name, quote_ident(current_user) AS role FROM pg_class
     WHERE relkind = 'r' AND relrowsecurity AND ${inOwnSchema(connection, 'relnamespace')}
       AND row_security_active(oid) ORDER BY 1`,
  );
  if (!rows[0]) return;
  throw new Error(
    `Row-level security may hide rows of ${rows.map(({ name }) => name).join(', ')} from Rowhouse, so no copy would be whole. Have a superuser run: ALTER ROLE ${rows[0].role} BYPASSRLS`,
  );
}

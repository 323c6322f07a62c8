import { allowConnections, dropDatabase, sessionsIn } from '../../database/drop-database.js';
import { explain } from '../../database/faults.js';
import { RowhouseError, quoted } from '../../errors.js';
import { inDatabase } from '../databases.js';
import type { Location } from '../directory.js';
import type { Fleet } from '../fleet.js';
import { PATIENCE_MS } from '../gently.js';
import { unfence } from '../transfer/fence.js';
import { dropClaim, readClaim } from './claim.js';
import { removeTriggers } from './triggers.js';

/**
 * The record of an attached database. It is never scrap. It is retired while it is being attached
 * or detached, and after its tenant has moved away.
 */
export interface Attached extends Location {
  tenantId: string;
  live: boolean;
  /** Whether the directory has its tenant. */
  listed: boolean;
}

export async function attachedOf({ control }: Fleet, slug: string): Promise<Attached[]> {
  const { rows } = await control.query<Attached>(
    `SELECT server, name, tenant_id AS "tenantId", state = 'LIVE' AS live,
       EXISTS (SELECT FROM tenant WHERE id = tenant_id) AS listed
     FROM service_database WHERE slug = $1 AND attached ORDER BY name`,
    [slug],
  );
  return rows;
}

/** Call only under the slug's lock. The claim goes last, so that this can run again. */
export async function letGo(
  fleet: Fleet,
  attached: Attached,
  { dropSchema = false, patienceMs = PATIENCE_MS } = {},
): Promise<void> {
  const state = await stateOf(fleet, attached);
  if (state) {
    const allow = (open: boolean): Promise<void> =>
      inDatabase(fleet, { server: attached.server }, (server) =>
        allowConnections(server, attached.name, open),
      );
    // A drop that was killed leaves it closed.
    if (!state.open) await allow(true);
    const ours = await inDatabase(fleet, attached, async (connection) => {
      if ((await readClaim(connection))?.id !== attached.tenantId) return false;
      await removeTriggers(connection, patienceMs);
      await unfence(connection);
      if (dropSchema) await connection.query('DROP SCHEMA rowhouse CASCADE');
      else await dropClaim(connection);
      return true;
    });
    // Whose it is can be read only inside it.
    if (!state.open && !ours) await allow(false);
  }
  await forget(fleet, attached);
}

/** Throws unless it is still this tenant's database, and Rowhouse's role can drop it. */
export async function checkDroppable(
  fleet: Fleet,
  slug: string,
  attached: Attached,
): Promise<void> {
  const state = await stateOf(fleet, attached);
  const refuse = (problem: string): RowhouseError =>
    new RowhouseError(
      'CONFLICT',
      `The database ${quoted(attached.name)} ${problem}, so nothing was dropped. Run: rowhouse tenant detach ${slug}`,
    );
  if (state && !state.owned) throw refuse('has another owner than the role of Rowhouse');
  // A drop that was killed leaves it closed.
  if (state?.open && (await inDatabase(fleet, attached, readClaim))?.id !== attached.tenantId) {
    throw refuse('is no longer the one that was attached');
  }
  const sessions = await inDatabase(fleet, { server: attached.server }, (server) =>
    sessionsIn(server, attached.name),
  );
  const others = sessions.filter(({ mayEnd }) => !mayEnd).map(({ session }) => session);
  if (others.length === 0) return;
  throw new RowhouseError(
    'CONFLICT',
    `The database ${quoted(attached.name)} is in use by ${others.join(', ')}, which Rowhouse may not end, so nothing was changed. ` +
      'End that, and run this again.',
  );
}

/** Call only under the slug's lock, after `checkDroppable`, and on the operator's express word. */
export async function dropAttached(fleet: Fleet, slug: string, attached: Attached): Promise<void> {
  const { server, name } = attached;
  await inDatabase(fleet, { server }, (connection) =>
    dropDatabase(connection, name, { reopen: true }),
  ).catch((cause: unknown) => {
    throw new Error(
      `${explain(cause)}\nTo keep the database instead, run: rowhouse tenant detach ${slug}`,
      { cause },
    );
  });
  await forget(fleet, attached);
}

/** Those that a move has left behind. It drops them only if told to. */
export function pruneAttached(fleet: Fleet, text: string, drop: boolean): Promise<string[]> {
  const slug = text.toLowerCase();
  return fleet.control.locked(slug, async () => {
    const left = (await attachedOf(fleet, slug)).filter(({ live, listed }) => listed && !live);
    for (const attached of drop ? left : []) {
      await checkDroppable(fleet, slug, attached);
      await dropAttached(fleet, slug, attached);
    }
    return left.map(({ name }) => name);
  });
}

async function stateOf(
  { servers }: Fleet,
  { server, name }: Location,
): Promise<{ open: boolean; owned: boolean } | undefined> {
  const { pool, database } = servers.target(server);
  const { rows } = await pool.query<{ open: boolean; owned: boolean }>(
    database,
    `SELECT datallowconn AS open, pg_has_role(datdba, 'USAGE') AS owned
     FROM pg_database WHERE datname = $1`,
    [name],
  );
  return rows[0];
}

async function forget({ control }: Fleet, { server, name }: Location): Promise<void> {
  await control.query('DELETE FROM service_database WHERE server = $1 AND name = $2', [
    server,
    name,
  ]);
}

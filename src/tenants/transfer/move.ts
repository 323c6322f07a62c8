import type { Queryable } from '../../database/connection.js';
import { explain } from '../../database/faults.js';
import { changeTenant, checkServer, inDatabase } from '../databases.js';
import { dropScrap, putInService } from '../databases.js';
import type { Location } from '../directory.js';
import { ownBlueprint, type Fleet } from '../fleet.js';
import { databaseStatus } from '../rollout.js';
import { tenantNotFound, type TenantRecord } from '../tenant.js';
import { DatabaseCopy, lossesIn, refuseLosses, type CopyOptions } from './copy.js';
import { fence, unfence } from './fence.js';

export interface Move {
  tenant: TenantRecord;
  /** The databases that it has left. None if it was on that server already. */
  retired: Location[];
  /** A sentence for each thing that only those have. */
  leftBehind: string[];
}

/**
 * Until the switch, which is one transaction, the old databases are the tenant's. So a move that was
 * killed can run again, and a move to the present server abandons it. One that fails is abandoned.
 */
export async function moveTenant(
  fleet: Fleet,
  text: string,
  to: string,
  options: CopyOptions = {},
): Promise<Move> {
  const server = checkServer(fleet, to);
  const { slug } = await fleet.directory.current(text);
  let begun = false;
  const copies = await changeTenant(fleet, slug, async (lock) => {
    const tenant = await fleet.directory.current(slug);
    if (tenant.server === server) return abandon(fleet, tenant).then(() => []);
    begun = true;
    return move(fleet, lock, tenant, server, options);
  }).catch(async (error: unknown) => {
    if (begun) await recover(fleet, slug, error);
    throw error;
  });
  return {
    tenant: await fleet.directory.current(slug),
    retired: copies.map(({ from }) => from),
    leftBehind: lossesIn(copies),
  };
}

/** Drops what moves and killed operations have left behind of a tenant. Returns the names. */
export async function pruneTenant(fleet: Fleet, text: string): Promise<string[]> {
  const slug = text.toLowerCase();
  return fleet.control.locked(slug, async () => {
    await fleet.control.query(
      `UPDATE service_database SET state = 'SCRAP' WHERE slug = $1 AND state = 'RETIRED' AND NOT attached`,
      [slug],
    );
    const dropped = await dropScrap(fleet, slug);
    if (dropped.length === 0 && !(await fleet.directory.bySlug(slug))) throw tenantNotFound(text);
    return dropped;
  });
}

async function move(
  fleet: Fleet,
  lock: Queryable,
  tenant: TenantRecord,
  server: string,
  options: CopyOptions,
): Promise<DatabaseCopy[]> {
  // What can fail early does so while the tenant still takes writes.
  const copies: DatabaseCopy[] = [];
  for (const [service, name] of Object.entries(tenant.databases)) {
    const blueprint = ownBlueprint(fleet, service);
    if ((await databaseStatus(fleet, blueprint, tenant)).pending.length > 0) {
      throw new Error(
        `Tenant "${tenant.slug}" must be migrated first. Run: rowhouse migrate --tenant ${tenant.slug}`,
      );
    }
    const from = { server: tenant.server, name };
    copies.push(await DatabaseCopy.prepare(fleet, { ...tenant, server }, blueprint, from));
  }
  refuseLosses(copies, options.leaveBehind);

  await fleet.control.query('UPDATE tenant SET moving_to = $2 WHERE id = $1', [tenant.id, server]);
  for (const { from } of copies) await inDatabase(fleet, from, fence);
  for (const copy of copies) await copy.fill(options, true);

  await lock.query('UPDATE tenant SET server = $2, moving_to = NULL WHERE id = $1', [
    tenant.id,
    server,
  ]);
  await lock.query(
    `UPDATE service_database SET state = 'RETIRED' WHERE tenant_id = $1 AND state = 'LIVE'`,
    [tenant.id],
  );
  await putInService(
    lock,
    copies.map(({ to }) => to.name),
  );
  return copies;
}

async function abandon(fleet: Fleet, { id, server, databases }: TenantRecord): Promise<void> {
  for (const name of Object.values(databases)) await inDatabase(fleet, { server, name }, unfence);
  await fleet.control.query('UPDATE tenant SET moving_to = NULL WHERE id = $1', [id]);
}

/** Under a new lock: the old one may be lost, and the switch may have committed all the same. */
async function recover(fleet: Fleet, slug: string, failure: unknown): Promise<void> {
  try {
    await changeTenant(fleet, slug, async () => {
      const tenant = await fleet.directory.current(slug);
      if (tenant.movingTo) await abandon(fleet, tenant);
    });
  } catch (cause) {
    throw new Error(
      `${explain(failure)}\nTenant "${slug}" may be left read-only. Run the move again, or move it to its present server.`,
      { cause },
    );
  }
}

import type { Queryable } from '../../database/connection.js';
import { explain } from '../../database/faults.js';
import { changeTenant, checkServer, inDatabase } from '../databases.js';
import { dropScrap, putInService } from '../databases.js';
import type { Location } from '../directory.js';
import { ownBlueprint, type Fleet } from '../fleet.js';
import { NOTICE_MS } from '../moving.js';
import { databaseStatus } from '../rollout.js';
import { tenantNotFound, type Placement, type TenantRecord } from '../tenant.js';
import { DatabaseCopy, lossesIn, refuseLosses, type CopyOptions } from './copy.js';
import { dropNotes, liftFence, unfence } from './fence.js';
import { LiveCopy } from './live-copy.js';
import { validateConstraints } from './obstacles.js';
import { beginPause } from './pause.js';

export const MOVE_STEPS = ['BUILD', 'COPY', 'VERIFY', 'SWITCH', 'TIDY'] as const;
export type MoveStep = (typeof MOVE_STEPS)[number];

export interface MoveOptions extends CopyOptions {
  /** The default is the tenant's present one. */
  placement?: Placement | undefined;
  /** As each step after the first begins. If it throws before the last, the move is abandoned. */
  onStep?: (step: MoveStep) => void;
}

export interface Move {
  tenant: TenantRecord;
  /** The databases that it has left. None if it was there already. */
  retired: Location[];
  /** A sentence for each thing that only those have. */
  leftBehind: string[];
}

/**
 * Until the switch, which is one transaction, the old databases are the tenant's. So a move that was
 * killed can run again, and a move to the present place abandons it. One that fails is abandoned.
 */
export async function moveTenant(
  fleet: Fleet,
  text: string,
  to: string | undefined,
  options: MoveOptions = {},
): Promise<Move> {
  const named = to === undefined ? undefined : checkServer(fleet, to);
  const { slug } = await fleet.directory.current(text);
  let begun = false;
  const copies = await changeTenant(fleet, slug, async (lock) => {
    const tenant = await fleet.directory.current(slug);
    await settle(fleet, tenant);
    const [server, placement] = [named ?? tenant.server, options.placement ?? tenant.placement];
    if (server === tenant.server && placement === tenant.placement) return [];
    begun = true;
    return move(fleet, lock, tenant, { server, placement }, options);
  }).catch(async (error: unknown) => {
    if (begun) await recover(fleet, slug, error);
    throw error;
  });
  if (copies.length > 0) {
    options.onStep?.('TIDY');
    await settleAnew(fleet, slug).catch((cause: unknown) => {
      throw new Error(
        `${explain(cause)}\nTenant "${slug}" has moved, and is served. To tidy up, run the move again.`,
        { cause },
      );
    });
  }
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
  { server, placement }: Pick<TenantRecord, 'server' | 'placement'>,
  options: MoveOptions,
): Promise<DatabaseCopy[]> {
  // What can fail early does so before the tenant is touched.
  const copies: DatabaseCopy[] = [];
  for (const [service, name] of Object.entries(tenant.databases)) {
    const blueprint = ownBlueprint(fleet, service);
    if ((await databaseStatus(fleet, blueprint, tenant)).pending.length > 0) {
      throw new Error(
        `Tenant "${tenant.slug}" must be migrated first. Run: rowhouse migrate --tenant ${tenant.slug}`,
      );
    }
    const from = { server: tenant.server, name };
    copies.push(
      await DatabaseCopy.prepare(fleet, { ...tenant, server, placement }, blueprint, from),
    );
  }
  refuseLosses(copies, options.leaveBehind);

  options.onStep?.('COPY');
  await fleet.control.query('UPDATE tenant SET moving_to = $2 WHERE id = $1', [tenant.id, server]);
  const announced = performance.now();
  const live: LiveCopy[] = [];
  for (const copy of copies) live.push(await LiveCopy.fill(fleet, copy, options));
  options.onStep?.('VERIFY');
  for (const copy of live) await copy.verify();
  options.onStep?.('SWITCH');
  await beginPause(live, announced + NOTICE_MS);
  for (const copy of live) await copy.complete();

  await lock.query(
    'UPDATE tenant SET server = $2, placement = $3, moving_to = NULL WHERE id = $1',
    [tenant.id, server, placement],
  );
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

/** Ends whatever move has begun: one that has not switched is abandoned, and one that has is tidied up. */
async function settle(fleet: Fleet, tenant: TenantRecord): Promise<void> {
  const { id, server, databases, movingTo } = tenant;
  const live = Object.values(databases).map((name) => ({ server, name }));
  // Taking triggers off may have to wait, and no database is to stay closed for another's sake.
  for (const location of movingTo ? live : []) await inDatabase(fleet, location, liftFence);
  for (const location of live) {
    await inDatabase(fleet, location, async (connection) => {
      await unfence(connection);
      await validateConstraints(connection);
    });
  }
  if (movingTo) await fleet.control.query('UPDATE tenant SET moving_to = NULL WHERE id = $1', [id]);

  const { rows: retired } = await fleet.control.query<Location>(
    `SELECT server, name FROM service_database WHERE tenant_id = $1 AND state = 'RETIRED'`,
    [id],
  );
  // A server that the tenant has left may be gone. Its notes are tried again the next time.
  await Promise.allSettled(retired.map(async (location) => inDatabase(fleet, location, dropNotes)));
}

async function settleAnew(fleet: Fleet, slug: string): Promise<void> {
  await changeTenant(fleet, slug, async () => settle(fleet, await fleet.directory.current(slug)));
}

/** Under a new lock: the old one may be lost, and the switch may have committed all the same. */
async function recover(fleet: Fleet, slug: string, failure: unknown): Promise<void> {
  try {
    await settleAnew(fleet, slug);
  } catch (cause) {
    throw new Error(
      `${explain(failure)}\nTenant "${slug}" may be left read-only. Run the move again, or move it to its present server.`,
      { cause },
    );
  }
}

import { parseLocation } from '../database/space.js';
import type { Track } from '../migrations/files.js';
import type { MigrationStatus } from '../migrations/ledger.js';
import { readShape, type Difference } from '../migrations/shape.js';
import { inDatabase } from './databases.js';
import { locate, type Blueprint, type Fleet } from './fleet.js';
import { differencesFrom, referenceOf } from './reference.js';
import { databaseStatus, forEachDatabase, type Outcome, type Selection } from './rollout.js';
import type { TenantRecord } from './tenant.js';

export interface DriftStatus extends MigrationStatus {
  /** Null if it cannot be told, as for a database that has migrations of a later release. */
  drift: Difference[] | null;
}

export function fleetDrift(
  fleet: Fleet,
  selection: Selection = {},
): Promise<Outcome<DriftStatus>[]> {
  const unknown: DriftStatus = { pending: [], failed: [], edited: [], ahead: [], drift: null };
  return forEachDatabase(fleet, selection, unknown, (blueprint, tenant) =>
    databaseDrift(fleet, blueprint, tenant),
  );
}

/** One that is behind is compared with what the migrations that it has had build. */
async function databaseDrift(
  fleet: Fleet,
  blueprint: Blueprint,
  tenant: TenantRecord | undefined,
): Promise<DriftStatus> {
  const status = await databaseStatus(fleet, blueprint, tenant);
  const location = locate(fleet.directory, blueprint, tenant);
  if (!location) return { ...status, drift: [] };
  if (status.ahead.length > 0) return { ...status, drift: null };

  const actual = await inDatabase(fleet, location, readShape);
  const reference = await referenceOf(fleet, location.server, applied(blueprint, status));
  const inFlux = status.pending.length > 0 || Boolean(tenant?.movingTo);
  // In a common database, an extension may be that of a neighbour at another version.
  const isExcused = (difference: Difference): boolean =>
    (inFlux && isRowhouses(difference)) ||
    (difference.kind === 'extension' && parseLocation(location.name).space !== undefined);
  const drift = differencesFrom(reference, actual).filter(
    (difference) => !(difference.change === 'extra' && isExcused(difference)),
  );
  return { ...status, drift };
}

/** Rowhouse's schema, what is in it, and its triggers on the service's tables. */
export function isRowhouses({ kind, name, table }: Difference): boolean {
  if (kind === 'schema') return name === 'rowhouse';
  return (table ?? name).startsWith('rowhouse.') || (kind === 'trigger' && /^rowhouse_/.test(name));
}

/** The repeatable steps are written for the whole history, so only that has them. */
function applied({ tracks }: Blueprint, { pending }: MigrationStatus): readonly Track[] {
  if (pending.length === 0) return tracks;
  const lacking = new Set(pending);
  return tracks.map(({ schema, migrations }) => ({
    schema,
    migrations: migrations.filter(({ name, repeatable }) => !repeatable && !lacking.has(name)),
  }));
}

import { migrate } from '../migrations/migrate.js';
import { createOwnDatabase, inDatabase, type Owner } from './databases.js';
import type { Location } from './directory.js';
import { checkFit, checkOutcome } from './fit.js';
import { ownBlueprint, type Blueprint, type Fleet } from './fleet.js';
import { buildPlace, createPlace } from './places.js';

/** An empty database, or empty schemas, as the owner's placement says. Scrap until `putInService`. */
export async function createDatabase(
  fleet: Fleet,
  owner: Owner,
  service: string,
): Promise<Location> {
  if (owner.placement !== 'SCHEMA') return createOwnDatabase(fleet, owner, service);
  const capacity = await checkFit(fleet, owner.server, ownBlueprint(fleet, service));
  return createPlace(fleet, { ...owner, service, capacity });
}

export async function createMigrated(
  fleet: Fleet,
  owner: Owner,
  blueprint: Blueprint,
): Promise<string> {
  const location = await createDatabase(fleet, owner, blueprint.service);
  if (owner.placement === 'SCHEMA') {
    await buildPlace(fleet, location, blueprint.tracks);
    await checkOutcome(fleet, location, blueprint);
  } else {
    await inDatabase(fleet, location, (connection) => migrate(connection, blueprint.tracks));
  }
  return location.name;
}

// Whether a service's migrations give a tenant in a schema what they give one in a database.
import { newLocation, parseLocation } from '../database/space.js';
import { RowhouseError } from '../errors.js';
import { MigrationFailure } from '../migrations/apply.js';
import type { Migration } from '../migrations/files.js';
import { migrate } from '../migrations/migrate.js';
import { describeDifference, readShape } from '../migrations/shape.js';
import { UnfitMigration } from '../migrations/statements.js';
import { inDatabase } from './databases.js';
import type { Location } from './directory.js';
import type { Blueprint, Fleet } from './fleet.js';
import { buildPlace, createSchemas, ownerOf, prepareCommon } from './places.js';
import { differencesFrom, referenceOf, type Reference } from './reference.js';
import { remembered, withScratchDatabase } from './scratch.js';

/** `pg_dump` locks every table, and about this many fit into the default lock table. */
const MAX_TABLES = 5000;
/** Each new connection pays for each role of which its own is a member. */
const MAX_TENANTS = 500;
const MAX_NAMED = 20;

const OPEN_TO_OTHERS = `SELECT FROM pg_namespace, aclexplode(nspacl)
  WHERE nspname IN ('public', 'rowhouse') AND grantee = 0`;

export class UnfitService extends RowhouseError {}

/**
 * Gives the number of tenants for a common database, or refuses the service by name. The first time,
 * it builds two tenants in a scratch database: a migration that looks into the catalog can take a
 * neighbour's object for its own, and leave it out.
 */
export async function checkFit(
  fleet: Fleet,
  server: string,
  blueprint: Blueprint,
): Promise<number> {
  const tables = await remembered(fleet, server, ['fit', blueprint.tracks], async () => {
    const reference = await referenceOf(fleet, server, blueprint.tracks);
    refuseOtherSchemas(blueprint, reference);
    await tryTwoTenants(fleet, server, blueprint, reference);
    return reference.shape.filter(({ kind }) => kind === 'table' || kind === 'partition').length;
  });
  const capacity = Math.floor(MAX_TABLES / (tables + blueprint.tracks.length));
  return Math.max(1, Math.min(capacity, fleet.maxPlaces ?? MAX_TENANTS));
}

/**
 * After a tenant in a schema has had these migrations, or all. Its neighbours may be at any version, unlike
 * those of the trial, so what a look into the catalog has led to is checked each time.
 */
export async function checkOutcome(
  fleet: Fleet,
  location: Location,
  blueprint: Blueprint,
  applied?: readonly string[],
): Promise<void> {
  const looks = ({ name, sql }: Migration): boolean =>
    (applied?.includes(name) ?? true) &&
    /\b(pg_(?!catalog\.set_config|trgm)|information_schema)/i.test(sql);
  if (!parseLocation(location.name).space || !blueprint.tracks[0]?.migrations.some(looks)) return;
  const reference = await referenceOf(fleet, location.server, blueprint.tracks);
  const differences = differencesFrom(reference, await inDatabase(fleet, location, readShape));
  const lacks = differences.filter(({ change }) => change !== 'extra').map(describeDifference);
  if (lacks.length === 0) return;
  const problem = "After its migrations, the tenant's schema differs from a database of its own";
  throw new Error(listing(problem, lacks));
}

/** They would be one for all tenants, and Prisma's `@@schema` names them as they are. */
function refuseOtherSchemas(blueprint: Blueprint, { shape, template }: Reference): void {
  const given = ['public', 'rowhouse', ...template.map(({ name }) => name)];
  const others = shape.filter(({ kind, name }) => kind === 'schema' && !given.includes(name));
  const within = shape.filter(
    ({ name, table }) => !table && others.some((other) => name.startsWith(`${other.name}.`)),
  );
  if (others.length === 0) return;
  const names = [...others, ...within].map(({ kind, name }) => `${kind} ${name}`);
  throw unfit(blueprint, listing('These are outside "public", and would be missing', names));
}

async function tryTwoTenants(
  fleet: Fleet,
  server: string,
  blueprint: Blueprint,
  reference: Reference,
): Promise<void> {
  const owner = await ownerOf(fleet, server);
  await withScratchDatabase(fleet, server, async (scratch) => {
    await inDatabase(fleet, scratch, prepareCommon);
    const tenants = [1, 2].map((n) => ({ server, name: newLocation(scratch.name, n, owner) }));
    for (const tenant of tenants) {
      await createSchemas(fleet, tenant);
      await tryMigrations(fleet, tenant, blueprint, tenant === tenants[0]);
    }
    for (const tenant of tenants) {
      const differences = differencesFrom(reference, await inDatabase(fleet, tenant, readShape));
      if (differences.length === 0) continue;
      throw unfit(blueprint, listing('These would differ', differences.map(describeDifference)));
    }
  });
}

/** One tenant gets them one by one, as in a rollout, and the other as a new tenant does. */
async function tryMigrations(
  fleet: Fleet,
  tenant: Location,
  blueprint: Blueprint,
  oneByOne: boolean,
): Promise<void> {
  const { tracks } = blueprint;
  try {
    if (oneByOne) await inDatabase(fleet, tenant, (connection) => migrate(connection, tracks));
    else await buildPlace(fleet, tenant, tracks);
  } catch (error) {
    // An unfit file has had its trial in a database, so here it is the connection that is unfit.
    const isVerdict = error instanceof MigrationFailure && !(error.cause instanceof UnfitMigration);
    throw isVerdict ? unfit(blueprint, error.message) : error;
  }
  const open = await inDatabase(fleet, tenant, (connection) => connection.query(OPEN_TO_OTHERS));
  if (open.rows.length === 0) return;
  throw unfit(blueprint, 'A migration grants its schema to PUBLIC, and so to all other tenants.');
}

function unfit({ service }: Blueprint, reason: string): RowhouseError {
  const verdict = `The service "${service}" needs a database for each tenant`;
  return new UnfitService(
    'CONFLICT',
    `${verdict}: its migrations do not work in a schema. ${reason}`,
  );
}

function listing(head: string, items: readonly string[]): string {
  const more = items.length > MAX_NAMED ? [`and ${items.length - MAX_NAMED} more`] : [];
  return [`${head}:`, ...items.slice(0, MAX_NAMED), ...more].join('\n  ');
}

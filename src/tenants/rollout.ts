import pLimit from 'p-limit';
import { explain } from '../database/faults.js';
import { DEFAULT_SERVER } from '../database/servers.js';
import { parseLocation } from '../database/space.js';
import { migrationStatus, type MigrationStatus } from '../migrations/ledger.js';
import { migrate } from '../migrations/migrate.js';
import { changeTenant, inDatabase, putInService } from './databases.js';
import { createMigrated } from './placement.js';
import { UnfitService, checkFit, checkOutcome } from './fit.js';
import type { Location } from './directory.js';
import { locate, type Fleet, type Blueprint } from './fleet.js';
import { recordMigrated } from './migration-checks.js';
import type { TenantRecord } from './tenant.js';

export interface Selection {
  /** All tenants if there are none. */
  slugs?: readonly string[];
  concurrency?: number;
  onProgress?: (done: number, total: number) => void;
}

/** The outcome for one database. `tenant` is null for one that all tenants share. */
export type Outcome<Detail> = Detail & { tenant: string | null; service: string; error?: string };

const WITH_SCHEMAS = `SELECT DISTINCT service, server FROM place JOIN service_database USING (name, server)
  WHERE state = 'LIVE'`;

/** One database's failure is reported in its outcome, and does not stop the others. */
export async function migrateFleet(
  fleet: Fleet,
  selection: Selection = {},
): Promise<Outcome<{ applied: string[] }>[]> {
  const refuseUnfit = fitChecker(fleet);
  const outcomes = await forEachDatabase(
    fleet,
    selection,
    { applied: [] as string[] },
    async (blueprint, tenant) => {
      if (tenant?.movingTo) {
        const { pending } = await databaseStatus(fleet, blueprint, tenant);
        if (pending.length === 0) return { applied: [] };
        throw new Error(
          `A move has begun. Let it end, or abandon it: rowhouse tenant move ${tenant.slug} ${tenant.server}`,
        );
      }
      const location = locate(fleet.directory, blueprint, tenant);
      if (!location) {
        await addDatabase(fleet, blueprint, tenant);
        return { applied: namesOf(blueprint) };
      }
      await refuseUnfit(blueprint, location, () => databaseStatus(fleet, blueprint, tenant));
      const applied = await inDatabase(fleet, location, (db) => migrate(db, blueprint.tracks));
      await checkOutcome(fleet, location, blueprint, applied);
      return { applied };
    },
  );
  // It only spares the admin service its own checks, so its failure must not hide the outcomes.
  await Promise.allSettled([recordMigrated(fleet, outcomes)]);
  return outcomes;
}

/**
 * Migrations that tenants in schemas cannot have go to no tenant: once one has had a file, mending
 * it would be an edit. The verdict is found out once, and not for each of ten thousand tenants.
 */
function fitChecker(
  fleet: Fleet,
): (
  blueprint: Blueprint,
  location: Location,
  status: () => Promise<MigrationStatus>,
) => Promise<void> {
  const verdicts = new Map<string, Promise<number>>();
  let inSchemas: Promise<{ rows: { service: string; server: string }[] }> | undefined;
  return async (blueprint, location, status) => {
    const { rows } = await (inSchemas ??= fleet.control.query(WITH_SCHEMAS));
    const isInSchema = parseLocation(location.name).space !== undefined;
    const server = isInSchema
      ? location.server
      : rows.find(({ service }) => service === blueprint.service)?.server;
    if (!server || (await status()).pending.length === 0) return;
    const key = `${server} ${blueprint.service}`;
    const verdict = verdicts.get(key) ?? checkFit(fleet, server, blueprint);
    verdicts.set(key, verdict);
    await verdict.catch((error: unknown) => {
      if (isInSchema || error instanceof UnfitService) throw error;
    });
  };
}

export function fleetStatus(
  fleet: Fleet,
  selection: Selection = {},
): Promise<Outcome<MigrationStatus>[]> {
  const unknown: MigrationStatus = { pending: [], failed: [], edited: [], ahead: [] };
  return forEachDatabase(fleet, selection, unknown, (blueprint, tenant) =>
    databaseStatus(fleet, blueprint, tenant),
  );
}

export async function databaseStatus(
  { directory, servers }: Fleet,
  blueprint: Blueprint,
  tenant: TenantRecord | undefined,
): Promise<MigrationStatus> {
  const location = locate(directory, blueprint, tenant);
  if (!location) return { pending: namesOf(blueprint), failed: [], edited: [], ahead: [] };
  const { pool, database, space } = servers.target(location.server, location.name);
  return migrationStatus(pool.on(database, space), blueprint.tracks);
}

/** Creates the shared databases that do not exist yet. */
export async function prepareShared(fleet: Fleet): Promise<void> {
  for (const blueprint of fleet.blueprints) {
    if (blueprint.shared && !locate(fleet.directory, blueprint, undefined))
      await addDatabase(fleet, blueprint);
  }
}

async function addDatabase(fleet: Fleet, blueprint: Blueprint, of?: TenantRecord): Promise<void> {
  await changeTenant(fleet, of?.slug ?? '', async (lock) => {
    await fleet.directory.refresh();
    const tenant = of && (await fleet.directory.current(of.slug));
    if (locate(fleet.directory, blueprint, tenant)) return;
    const owner = tenant ?? { id: null, slug: '', server: DEFAULT_SERVER };
    const name = await createMigrated(fleet, owner, blueprint);
    if (tenant) {
      const databases = { ...tenant.databases, [blueprint.service]: name };
      await fleet.seed({ ...tenant, databases }, blueprint.service);
    }
    await putInService(lock, [name]);
  });
}

export async function forEachDatabase<Detail>(
  { directory, blueprints }: Fleet,
  { slugs = [], concurrency = 8, onProgress }: Selection,
  fallback: Detail,
  visit: (blueprint: Blueprint, tenant: TenantRecord | undefined) => Promise<Detail>,
): Promise<Outcome<Detail>[]> {
  const tenants =
    slugs.length > 0
      ? await Promise.all(
          [...new Set(slugs.map((slug) => slug.toLowerCase()))].map((slug) =>
            directory.current(slug),
          ),
        )
      : await directory.all();
  // A staged rollout leaves shared databases alone: they are every tenant's.
  const databases = [
    ...blueprints
      .filter(({ shared }) => shared && slugs.length === 0)
      .map((blueprint) => ({ blueprint, tenant: undefined })),
    ...tenants.flatMap((tenant) =>
      blueprints.filter(({ shared }) => !shared).map((blueprint) => ({ blueprint, tenant })),
    ),
  ];
  let done = 0;
  const limit = pLimit(concurrency);
  return Promise.all(
    databases.map(({ blueprint, tenant }) =>
      limit(async () => {
        const identity = { tenant: tenant?.slug ?? null, service: blueprint.service };
        try {
          // In a long run a tenant may have moved before its turn.
          const now = tenant && ((await directory.byId(tenant.id)) ?? tenant);
          return { ...identity, ...(await visit(blueprint, now)) };
        } catch (error) {
          return { ...identity, ...fallback, error: explain(error) };
        } finally {
          onProgress?.(++done, databases.length);
        }
      }),
    ),
  );
}

function namesOf({ tracks }: Blueprint): string[] {
  return tracks.flatMap(({ migrations }) => migrations.map(({ name }) => name));
}

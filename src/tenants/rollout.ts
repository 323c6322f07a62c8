import pLimit from 'p-limit';
import { explain } from '../database/faults.js';
import { migrationStatus, type MigrationStatus } from '../migrations/ledger.js';
import { migrate } from '../migrations/migrate.js';
import { DEFAULT_SERVER } from '../database/servers.js';
import { changeTenant, createMigrated, inDatabase, putInService } from './databases.js';
import { locate, type Fleet, type Schema } from './fleet.js';
import type { TenantRecord } from './tenant.js';

export interface Selection {
  /** All tenants if there are none. */
  slugs?: readonly string[];
  concurrency?: number;
  onProgress?: (done: number, total: number) => void;
}

/** The outcome for one database. `tenant` is null for one that all tenants share. */
export type Outcome<Detail> = Detail & { tenant: string | null; service: string; error?: string };

/** One database's failure is reported in its outcome, and does not stop the others. */
export function migrateFleet(
  fleet: Fleet,
  selection: Selection = {},
): Promise<Outcome<{ applied: string[] }>[]> {
  return forEachDatabase(fleet, selection, { applied: [] as string[] }, async (schema, tenant) => {
    if (tenant?.movingTo) {
      const { pending } = await databaseStatus(fleet, schema, tenant);
      if (pending.length === 0) return { applied: [] };
      throw new Error(
        `A move has begun. Let it end, or abandon it: rowhouse tenant move ${tenant.slug} ${tenant.server}`,
      );
    }
    const location = locate(fleet.directory, schema, tenant);
    if (!location) {
      await addDatabase(fleet, schema, tenant);
      return { applied: namesOf(schema) };
    }
    return { applied: await inDatabase(fleet, location, (db) => migrate(db, schema.tracks)) };
  });
}

export function fleetStatus(
  fleet: Fleet,
  selection: Selection = {},
): Promise<Outcome<MigrationStatus>[]> {
  const unknown: MigrationStatus = { pending: [], failed: [], edited: [], ahead: [] };
  return forEachDatabase(fleet, selection, unknown, (schema, tenant) =>
    databaseStatus(fleet, schema, tenant),
  );
}

export async function databaseStatus(
  { directory, servers }: Fleet,
  schema: Schema,
  tenant: TenantRecord | undefined,
): Promise<MigrationStatus> {
  const location = locate(directory, schema, tenant);
  if (!location) return { pending: namesOf(schema), failed: [], edited: [], ahead: [] };
  const { pool, database } = servers.target(location.server, location.name);
  return migrationStatus(pool.on(database), schema.tracks);
}

/** Creates the shared databases that do not exist yet. */
export async function prepareShared(fleet: Fleet): Promise<void> {
  for (const schema of fleet.schemas) {
    if (schema.shared && !locate(fleet.directory, schema, undefined))
      await addDatabase(fleet, schema);
  }
}

async function addDatabase(fleet: Fleet, schema: Schema, of?: TenantRecord): Promise<void> {
  await changeTenant(fleet, of?.slug ?? '', async (lock) => {
    await fleet.directory.refresh();
    const tenant = of && (await fleet.directory.current(of.slug));
    if (locate(fleet.directory, schema, tenant)) return;
    const owner = tenant ?? { id: null, slug: '', server: DEFAULT_SERVER };
    const name = await createMigrated(fleet, owner, schema);
    if (tenant) {
      const databases = { ...tenant.databases, [schema.service]: name };
      await fleet.seed({ ...tenant, databases }, schema.service);
    }
    await putInService(lock, [name]);
  });
}

async function forEachDatabase<Detail>(
  { directory, schemas }: Fleet,
  { slugs = [], concurrency = 8, onProgress }: Selection,
  fallback: Detail,
  visit: (schema: Schema, tenant: TenantRecord | undefined) => Promise<Detail>,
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
    ...schemas
      .filter(({ shared }) => shared && slugs.length === 0)
      .map((schema) => ({ schema, tenant: undefined })),
    ...tenants.flatMap((tenant) =>
      schemas.filter(({ shared }) => !shared).map((schema) => ({ schema, tenant })),
    ),
  ];
  let done = 0;
  const limit = pLimit(concurrency);
  return Promise.all(
    databases.map(({ schema, tenant }) =>
      limit(async () => {
        const identity = { tenant: tenant?.slug ?? null, service: schema.service };
        try {
          // In a long run a tenant may have moved before its turn.
          const now = tenant && ((await directory.byId(tenant.id)) ?? tenant);
          return { ...identity, ...(await visit(schema, now)) };
        } catch (error) {
          return { ...identity, ...fallback, error: explain(error) };
        } finally {
          onProgress?.(++done, databases.length);
        }
      }),
    ),
  );
}

function namesOf({ tracks }: Schema): string[] {
  return tracks.flatMap(({ migrations }) => migrations.map(({ name }) => name));
}

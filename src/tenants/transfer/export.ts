import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../database/connection.js';
import { explain } from '../../database/faults.js';
import { migrate } from '../../migrations/migrate.js';
import { changeTenant, inDatabase } from '../databases.js';
import { ownBlueprint, type Fleet } from '../fleet.js';
import type { TenantRecord } from '../tenant.js';
import { writeArchive, type Format, type Progress } from './archive-file.js';
import { build, tracksOf } from './build.js';
import { withColumnTypes } from './column-types.js';
import { lossesOf, readInventory } from './inventory.js';
import type { DatabaseManifest } from './manifest.js';
import { withSnapshot, type Snapshot } from './snapshot.js';
import { survey, withScratch, type Survey } from './survey.js';

export interface Export {
  format: Format;
  /** A sentence for each thing that a restore would not bring back as it is. */
  warnings: string[];
}

/** Writes a tenant's own databases to a new file, one snapshot for each, while it is served. */
export async function exportTenant(
  fleet: Fleet,
  slug: string,
  file: string,
  onProgress?: Progress,
): Promise<Export> {
  const tenant = await fleet.directory.current(slug);
  const databases = Object.entries(tenant.databases);
  const outcome: Export = { format: 1, warnings: [] };
  await writeArchive(file, async (archive) => {
    async function write(
      service: string,
      source: Connection,
      { manifest, rows, largeObjects }: Snapshot,
    ): Promise<void> {
      const tables = await withColumnTypes(source, manifest.tables);
      await archive.json({
        ...manifest,
        tables,
        failedJobs: await fleet.failedJobs(tenant, service),
      });
      for (const table of manifest.tables) await archive.rows(rows(table));
      if (manifest.largeObjects) await archive.rows(largeObjects());
    }
    for (const [service, name] of databases) {
      const source = await survey(fleet, { server: tenant.server, name });
      const { format, warnings } = await rehearse(fleet, tenant, service, source);
      if (format === 2 || (await fleet.failedJobs(tenant, service)).length > 0) outcome.format = 2;
      outcome.warnings.push(...warnings.map((warning) => `${service}: ${warning}`));
    }
    await archive.begin(outcome.format);
    await archive.json({
      slug: tenant.slug,
      name: tenant.name,
      exportedAt: new Date(),
      services: Object.keys(tenant.databases),
    });
    for (const [service, name] of databases) {
      await inDatabase(fleet, { server: tenant.server, name }, (connection) =>
        withSnapshot(connection, (snapshot) => write(service, connection, snapshot), onProgress),
      );
    }
  });
  return outcome;
}

/** Restores all but the rows in a scratch database. An archive is worth having even if that fails. */
async function rehearse(
  fleet: Fleet,
  tenant: TenantRecord,
  service: string,
  { manifest, inventory }: Survey,
): Promise<Export> {
  try {
    const blueprint = ownBlueprint(fleet, service);
    const tracks = tracksOf(blueprint, manifest);
    return await changeTenant(fleet, tenant.slug, () =>
      withScratch(fleet, tenant, service, async (scratch) => {
        await migrate(scratch, tracks);
        const migrated = await withSnapshot(scratch, (own) => Promise.resolve(own.manifest));
        await build(scratch, blueprint, manifest);
        const warnings = lossesOf(inventory, await readInventory(scratch), tenant.placement);
        return { format: formatOf(manifest, migrated), warnings };
      }),
    );
  } catch (error) {
    return {
      format: formatOf(manifest, { ...manifest, partitions: [], populatedViews: [] }),
      warnings: [`What a restore would lack could not be checked. ${explain(error)}`],
    };
  }
}

/** A reader of format 1 knows only what the migrations build, the tables' rows and the sequences' values. */
function formatOf(source: DatabaseManifest, migrated: DatabaseManifest): Format {
  const structure = ({ partitions, populatedViews, sequences }: DatabaseManifest): unknown => [
    partitions,
    populatedViews,
    sequences.map(({ schema, name, options }) => [schema, name, options]),
  ];
  const hasMore = ({ largeObjects, tables }: DatabaseManifest): boolean =>
    largeObjects === true || tables.some(({ extension }) => extension);
  const plain = !hasMore(source) && !hasMore(migrated);
  return plain && isDeepStrictEqual(structure(source), structure(migrated)) ? 1 : 2;
}

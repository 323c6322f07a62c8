import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { inDatabase } from '../databases.js';
import { createDatabase } from '../placement.js';
import { checkOutcome } from '../fit.js';
import { ownBlueprint, type FailedJob, type Fleet } from '../fleet.js';
import { createTenant, type NewTenant } from '../lifecycle.js';
import type { TenantRecord } from '../tenant.js';
import { readArchive, type ArchiveReader, type Progress } from './archive-file.js';
import { build, finish, tracksOf } from './build.js';
import { load } from './load.js';
import { databaseManifest, tenantManifest } from './manifest.js';
import { addStrays, type OnStray } from './strays.js';

export interface RestoreSteps {
  /** Hears of each table, column or sequence that no migration makes. Its values are kept. */
  onStray: OnStray;
  /** Hears of each materialized view that cannot be populated. */
  onWarning?: (sentence: string) => void;
  onProgress?: Progress;
}

/** Makes a new tenant from an archive, which is read twice: nothing is made from a bad one. */
export async function restoreTenant(
  fleet: Fleet,
  input: NewTenant,
  file: string,
  { onStray, onWarning, onProgress }: RestoreSteps,
): Promise<TenantRecord> {
  const failed = new Map<string, FailedJob[]>();
  async function fill(
    archive: ArchiveReader,
    draft: TenantRecord,
  ): Promise<Record<string, string>> {
    const databases: Record<string, string> = {};
    for (const service of (await archive.json(tenantManifest)).services) {
      const blueprint = ownBlueprint(fleet, service);
      const manifest = await archive.json(databaseManifest);
      const rows = (): AsyncIterable<Buffer> => archive.rows();
      const location = await createDatabase(fleet, draft, service);
      await inDatabase(fleet, location, async (connection) => {
        await build(connection, blueprint, manifest);
        await addStrays(connection, manifest, onStray);
        const problems = await load(connection, { manifest, rows, largeObjects: rows });
        for (const problem of problems) onWarning?.(problem);
        await finish(connection, blueprint, manifest);
      });
      await checkOutcome(fleet, location, blueprint);
      failed.set(service, manifest.failedJobs ?? []);
      databases[service] = location.name;
    }
    return databases;
  }

  const name = await verify(fleet, file, onProgress);
  return createTenant(
    fleet,
    { ...input, name: input.name ?? name },
    {
      fill: (draft) => readArchive(file, (archive) => fill(archive, draft), onProgress),
      async seed(tenant) {
        for (const [service, jobs] of failed) await fleet.adoptJobs(tenant, service, jobs);
      },
    },
  );
}

/** Returns the tenant's name, if it had one of its own. */
async function verify(fleet: Fleet, file: string, onProgress?: Progress): Promise<string | null> {
  const { name, databases } = await readArchive(
    file,
    async (archive) => {
      const tenant = await archive.json(tenantManifest);
      const found = [];
      for (const service of tenant.services) {
        const manifest = await archive.json(databaseManifest);
        found.push({ service, manifest });
        const parts = manifest.tables.length + (manifest.largeObjects ? 1 : 0);
        for (let left = parts; left > 0; left--) {
          await finished(Readable.from(archive.rows()).resume());
        }
      }
      return { name: tenant.name === tenant.slug ? null : tenant.name, databases: found };
    },
    onProgress,
  );
  // After the checksum, so that damage is not taken for another release.
  for (const { service, manifest } of databases) tracksOf(ownBlueprint(fleet, service), manifest);
  return name;
}

import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { migrate } from '../../migrations/migrate.js';
import { createDatabase, inDatabase } from '../databases.js';
import { ownBlueprint, type Fleet } from '../fleet.js';
import { createTenant, type NewTenant } from '../lifecycle.js';
import type { TenantRecord } from '../tenant.js';
import { readArchive, type ArchiveReader, type Progress } from './archive-file.js';
import { load, tracksOf } from './load.js';
import { databaseManifest, tenantManifest } from './manifest.js';

export interface RestoreSteps {
  /** Queues the jobs that came with the databases. */
  adoptJobs: (tenant: TenantRecord) => Promise<void>;
  /** Hears of each table or column that no migration makes, and that is restored as text. */
  onStray: (name: string) => void;
  onProgress?: Progress;
}

/** Makes a new tenant from an archive, which is read twice: nothing is made from a bad one. */
export async function restoreTenant(
  fleet: Fleet,
  input: NewTenant,
  file: string,
  { adoptJobs, onStray, onProgress }: RestoreSteps,
): Promise<TenantRecord> {
  async function fill(
    archive: ArchiveReader,
    draft: TenantRecord,
  ): Promise<Record<string, string>> {
    const databases: Record<string, string> = {};
    for (const service of (await archive.json(tenantManifest)).services) {
      const blueprint = ownBlueprint(fleet, service);
      const snapshot = {
        manifest: await archive.json(databaseManifest),
        rows: () => archive.rows(),
      };
      const location = await createDatabase(fleet, draft, service);
      await inDatabase(fleet, location, async (connection) => {
        await load(connection, blueprint, snapshot, onStray);
        await migrate(connection, blueprint.tracks);
      });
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
      seed: adoptJobs,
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
        for (let left = manifest.tables.length; left > 0; left--) {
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

import { inDatabase } from '../databases.js';
import type { Fleet } from '../fleet.js';
import { writeArchive, type Progress } from './archive-file.js';
import { withSnapshot, type Snapshot } from './snapshot.js';

/** Writes a tenant's own databases to a new file, one snapshot for each, while it is served. */
export async function exportTenant(
  fleet: Fleet,
  slug: string,
  file: string,
  onProgress?: Progress,
): Promise<void> {
  const tenant = await fleet.directory.current(slug);
  await writeArchive(file, async (archive) => {
    async function write({ manifest, rows }: Snapshot): Promise<void> {
      await archive.json(manifest);
      for (const table of manifest.tables) await archive.rows(rows(table));
    }
    await archive.json({
      slug: tenant.slug,
      name: tenant.name,
      exportedAt: new Date(),
      services: Object.keys(tenant.databases),
    });
    for (const name of Object.values(tenant.databases)) {
      await inDatabase(fleet, { server: tenant.server, name }, (connection) =>
        withSnapshot(connection, write, onProgress),
      );
    }
  });
}

import type { Connection } from '../../database/connection.js';
import { quoted } from '../../errors.js';
import { hasChecksum, type Track } from '../../migrations/files.js';
import { migrate } from '../../migrations/migrate.js';
import type { Blueprint } from '../fleet.js';
import { beginWriting, needsDatabase, qualified } from './catalog.js';
import { carryLedgers } from './ledgers.js';
import type { DatabaseManifest } from './manifest.js';
import { arrangePartitions } from './partitions.js';
import { arrangeSequences } from './sequences.js';

/**
 * Gives a new database the manifest's migrations, partitions and sequences. It can run again, with
 * a later manifest, until the database is loaded.
 */
export async function build(
  connection: Connection,
  blueprint: Blueprint,
  manifest: DatabaseManifest,
): Promise<void> {
  refuseSharedRows(connection, manifest);
  await migrate(connection, tracksOf(blueprint, manifest));
  await beginWriting(connection);
  await arrangePartitions(connection, manifest);
  await arrangeSequences(connection, manifest.sequences);
  await connection.query('COMMIT');
}

/** In a common database, an extension's tables are those of all its tenants. */
export function refuseSharedRows({ space }: Connection, { tables }: DatabaseManifest): void {
  const names = tables.filter(({ extension }) => extension).map(qualified);
  if (space && names.length > 0)
    throw needsDatabase(`it has rows in an extension's ${names.join(', ')}`);
}

/** Brings a loaded database up to this release. */
export async function finish(
  connection: Connection,
  { tracks }: Blueprint,
  manifest: DatabaseManifest,
): Promise<void> {
  await migrate(connection, tracks);
  await carryLedgers(connection, tracks, manifest);
}

/** This release's migrations, as far as the source had them. Throws if it had any other. */
export function tracksOf(
  { service, tracks }: Blueprint,
  { migrations }: DatabaseManifest,
): Track[] {
  for (const { schema, name, checksum } of migrations) {
    const own = tracks
      .find((track) => track.schema === schema)
      ?.migrations.find((migration) => migration.name === name);
    const subject = `The data of "${service}" has the migration ${quoted(name)}`;
    if (!own) throw new Error(`${subject}, which this release lacks. Use a newer release.`);
    if (!own.repeatable && !hasChecksum(own, checksum)) {
      throw new Error(`${subject}, whose file has been edited since. Put the file back as it was.`);
    }
  }
  return tracks.map(({ schema, migrations: all }) => ({
    schema,
    migrations: all.filter(
      ({ name, repeatable }) =>
        !repeatable && migrations.some((had) => had.schema === schema && had.name === name),
    ),
  }));
}

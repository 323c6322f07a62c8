import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { sha256, type Track } from '../migrations/files.js';
import { migrate } from '../migrations/migrate.js';
import { SHAPE_QUERY } from '../migrations/shape-query.js';
import { compareShapes, readShape, type Difference, type Shape } from '../migrations/shape.js';
import { createDatabase, dropScrap, inDatabase } from './databases.js';
import type { Fleet } from './fleet.js';

/** What some migrations build in a new database of one server. */
export interface Reference {
  shape: Shape;
  /** What was there before the first migration. */
  template: Shape;
}

// Nobody can look into a closed template. To change it one must open it, which renews its row.
const CIRCUMSTANCES = `SELECT current_setting('server_version_num') AS version, current_user AS role,
  (SELECT concat(oid, ':', xmin) FROM pg_database WHERE datname = $1) AS template`;

/** Not a valid slug, so no tenant's. The time follows it. */
const SCRATCH = '_shape_';
const ABANDONED_AFTER_MS = 6 * 3600_000;

const known = new LRUCache<string, Promise<Reference>>({ max: 16 });

/**
 * Builds it in a scratch database on that server, once: the control database keeps the result.
 * It takes no tenant's lock, so it can be called under one.
 */
export async function referenceOf(
  fleet: Fleet,
  server: string,
  tracks: readonly Track[],
): Promise<Reference> {
  const { pool, database } = fleet.servers.target(server);
  const { rows } = await pool.query(database, CIRCUMSTANCES, [fleet.templateDatabase]);
  const files = tracks.map(({ migrations }) => migrations.map(({ checksum }) => checksum));
  const key = sha256(JSON.stringify([SHAPE_QUERY, server, rows, files]));
  let reference = known.get(key);
  if (!reference) {
    reference = recall(fleet, key, () => build(fleet, server, tracks));
    known.set(key, reference);
    reference.catch(() => known.delete(key));
  }
  return reference;
}

/** A database may be older than the template, or attached, so it need not have what that has. */
export function differencesFrom({ shape, template }: Reference, actual: Shape): Difference[] {
  const optional = new Set(template.map(({ kind, name }) => `missing ${kind} ${name}`));
  return compareShapes(shape, actual).filter(
    ({ change, kind, name }) => !optional.has(`${change} ${kind} ${name}`),
  );
}

async function recall(
  { control }: Fleet,
  key: string,
  otherwise: () => Promise<Reference>,
): Promise<Reference> {
  const { rows } = await control.query<{ objects: Reference }>(
    'SELECT objects FROM reference_shape WHERE key = $1',
    [key],
  );
  if (rows[0]) return rows[0].objects;
  const reference = await otherwise();
  await control.query(
    `WITH old AS (DELETE FROM reference_shape WHERE created_at < now() - interval '90 days')
     INSERT INTO reference_shape (key, objects) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
    [key, JSON.stringify(reference)],
  );
  return reference;
}

async function build(fleet: Fleet, server: string, tracks: readonly Track[]): Promise<Reference> {
  await dropAbandoned(fleet);
  const slug = `${SCRATCH}${Date.now()}_${randomBytes(4).toString('hex')}`;
  try {
    const location = await createDatabase(fleet, { id: null, slug, server }, 'scratch');
    return await inDatabase(fleet, location, async (connection) => {
      const template = await readShape(connection);
      await migrate(connection, tracks).catch((cause: Error) => {
        throw new Error(`The migrations do not apply to an empty database. ${cause.message}`, {
          cause,
        });
      });
      return { template, shape: await readShape(connection) };
    });
  } finally {
    // What cannot be dropped now stays on record, for a later build.
    await Promise.allSettled([dropScrap(fleet, slug)]);
  }
}

/** The scratch databases of killed processes. */
async function dropAbandoned(fleet: Fleet): Promise<void> {
  const { rows } = await fleet.control.query<{ slug: string }>(
    'SELECT slug FROM service_database WHERE starts_with(slug, $1) AND slug COLLATE "C" < $2',
    [SCRATCH, `${SCRATCH}${Date.now() - ABANDONED_AFTER_MS}`],
  );
  await Promise.allSettled(rows.map(({ slug }) => dropScrap(fleet, slug)));
}

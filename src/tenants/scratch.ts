// What is found out by running migrations in a database that is dropped afterwards.
import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { sha256, type Track } from '../migrations/files.js';
import { shapeQuery } from '../migrations/shape-query.js';
import { createOwnDatabase, dropScrap } from './databases.js';
import type { Location } from './directory.js';
import type { Fleet } from './fleet.js';

// Nobody can look into a closed template. To change it one must open it, which renews its row.
const CIRCUMSTANCES = `SELECT current_setting('server_version_num') AS version, current_user AS role,
  (SELECT concat(oid, ':', xmin) FROM pg_database WHERE datname = $1) AS template`;

/** Not a valid slug, so no tenant's. The time follows it. */
const SCRATCH = '_shape_';
const ABANDONED_AFTER_MS = 6 * 3600_000;

const known = new LRUCache<string, Promise<unknown>>({ max: 32 });

/** Finds it out once for a server and a set of migrations: the control database keeps the result. */
export async function remembered<Value>(
  fleet: Fleet,
  server: string,
  [what, tracks]: [string, readonly Track[]],
  findOut: () => Promise<Value>,
): Promise<Value> {
  const { pool, database } = fleet.servers.target(server);
  const { rows } = await pool.query(database, CIRCUMSTANCES, [fleet.templateDatabase]);
  const files = tracks.map(({ migrations }) => migrations.map(({ checksum }) => checksum));
  const key = sha256(JSON.stringify([what, shapeQuery({}), server, rows, files]));
  let value = known.get(key) as Promise<Value> | undefined;
  if (!value) {
    value = recall(fleet, key, findOut);
    known.set(key, value);
    value.catch(() => known.delete(key));
  }
  return value;
}

/** It takes no tenant's lock, so it can be called under one. */
export async function withScratchDatabase<T>(
  fleet: Fleet,
  server: string,
  use: (location: Location) => Promise<T>,
): Promise<T> {
  await dropAbandoned(fleet);
  const slug = `${SCRATCH}${Date.now()}_${randomBytes(4).toString('hex')}`;
  try {
    return await use(await createOwnDatabase(fleet, { id: null, slug, server }, 'scratch'));
  } finally {
    // What cannot be dropped now stays on record, for a later build.
    await Promise.allSettled([dropScrap(fleet, slug)]);
  }
}

async function recall<Value>(
  { control }: Fleet,
  key: string,
  otherwise: () => Promise<Value>,
): Promise<Value> {
  const { rows } = await control.query<{ objects: Value }>(
    'SELECT objects FROM reference_shape WHERE key = $1',
    [key],
  );
  if (rows[0]) return rows[0].objects;
  const value = await otherwise();
  await control.query(
    `WITH old AS (DELETE FROM reference_shape WHERE created_at < now() - interval '90 days')
     INSERT INTO reference_shape (key, objects) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
    [key, JSON.stringify(value)],
  );
  return value;
}

/** The scratch databases of killed processes. */
async function dropAbandoned(fleet: Fleet): Promise<void> {
  const { rows } = await fleet.control.query<{ slug: string }>(
    'SELECT slug FROM service_database WHERE starts_with(slug, $1) AND slug COLLATE "C" < $2',
    [SCRATCH, `${SCRATCH}${Date.now() - ABANDONED_AFTER_MS}`],
  );
  await Promise.allSettled(rows.map(({ slug }) => dropScrap(fleet, slug)));
}

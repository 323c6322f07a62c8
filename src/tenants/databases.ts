import { randomBytes } from 'node:crypto';
import type { Connection, Queryable } from '../database/connection.js';
import { copyTemplate, creationOf } from '../database/create-database.js';
import { dropDatabase } from '../database/drop-database.js';
import { parseLocation } from '../database/space.js';
import { badInput, quoted } from '../errors.js';
import type { Location } from './directory.js';
import type { Fleet } from './fleet.js';
import { dropPlace } from './places.js';
import type { Placement } from './tenant.js';

/** Whose a database is. A shared one has no id, and the empty slug. */
export interface Owner {
  id: string | null;
  slug: string;
  server: string;
  /** The default is a database. */
  placement?: Placement;
}

export function checkServer({ servers }: Fleet, text: string): string {
  const server = text.toLowerCase();
  if (servers.names.includes(server)) return server;
  throw badInput({
    field: 'server',
    message: `is ${quoted(text)}, but the configured servers are: ${servers.names.join(', ')}`,
  });
}

export function inDatabase<T>(
  { servers }: Pick<Fleet, 'servers'>,
  { server, name }: Location | { server: string; name?: undefined },
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const { pool, database, space } = servers.target(server, name);
  return pool.session(database, work, space);
}

/**
 * Runs `action` under the slug's lock. Databases of that slug that were left half built or half
 * dropped are dropped first, and again if it fails, so an operation that was killed can run again.
 */
export async function changeTenant<T>(
  fleet: Fleet,
  slug: string,
  action: (lock: Queryable) => Promise<T>,
): Promise<T> {
  // A server that is away must not hold up the rest. Its scrap stays on record for the next time.
  const sweep = (): Promise<unknown> => Promise.allSettled([dropScrap(fleet, slug)]);
  const value = await fleet.control.locked(slug, async (lock) => {
    await sweep();
    await lock.query('SAVEPOINT action');
    try {
      return await action(lock);
    } catch (error) {
      // The rollback frees the rows that `action` has locked, yet keeps the slug's lock.
      await Promise.allSettled([lock.query('ROLLBACK TO action').then(sweep)]);
      throw error;
    }
  });
  await fleet.directory.refresh();
  return value;
}

/**
 * Makes an empty database, recorded as scrap until `putInService`. The record comes first and the
 * name is random, so Rowhouse never takes over, or drops, a database that it did not create.
 */
export async function createOwnDatabase(
  fleet: Fleet,
  owner: Owner,
  service: string,
): Promise<Location> {
  const readable = `${owner.slug.slice(0, 24) || 'shared'}_${service.slice(0, 16)}`;
  const name = `rh_${readable.replaceAll('-', '_')}_${randomBytes(8).toString('hex')}`;
  await fleet.control.query(
    'INSERT INTO service_database (name, server, service, slug, tenant_id) VALUES ($1, $2, $3, $4, $5)',
    [name, owner.server, service, owner.slug, owner.id],
  );
  await inDatabase(fleet, { server: owner.server }, (connection) =>
    copyTemplate(connection, name, fleet.templateDatabase),
  );
  return { server: owner.server, name };
}

/** For databases that Rowhouse has made: only their names tell them apart on all servers. */
export async function putInService(lock: Queryable, names: readonly string[]): Promise<void> {
  await lock.query(
    `UPDATE service_database SET state = 'LIVE' WHERE name = ANY($1) AND NOT attached`,
    [names],
  );
}

/** Call only under the slug's lock. Returns the names of what it dropped. */
export async function dropScrap(fleet: Fleet, slug: string): Promise<string[]> {
  const { rows } = await fleet.control.query<Location>(
    `SELECT server, name FROM service_database WHERE slug = $1 AND state = 'SCRAP'`,
    [slug],
  );
  const failures: unknown[] = [];
  for (const location of rows)
    await dropScrapDatabase(fleet, location).catch((error) => failures.push(error));
  if (failures.length > 0) throw failures[0];
  return rows.map(({ name }) => name);
}

export async function dropScrapDatabase(fleet: Fleet, { server, name }: Location): Promise<void> {
  if (parseLocation(name).space) return dropPlace(fleet, { server, name });
  await inDatabase(fleet, { server }, async (connection) => {
    // The CREATE of a killed process runs on, and would leave a database that is on no record.
    await connection.query(
      `SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
       WHERE state = 'active' AND starts_with(query, $1)`,
      [creationOf(name)],
    );
    await dropDatabase(connection, name);
  });
  await fleet.control.query('DELETE FROM service_database WHERE name = $1', [name]);
}

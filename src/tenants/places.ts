// The schemas and the role of a tenant in a common database.
import { randomBytes } from 'node:crypto';
import type { Connection, Queryable } from '../database/connection.js';
import { copyTemplate } from '../database/create-database.js';
import { dropDatabase } from '../database/drop-database.js';
import { newLocation, parseLocation, type Space } from '../database/space.js';
import { RowhouseError, codeOf } from '../errors.js';
import { applyAtOnce } from '../migrations/at-once.js';
import type { Track } from '../migrations/files.js';
import { migrate } from '../migrations/migrate.js';
import type { Location } from './directory.js';
import type { Fleet } from './fleet.js';

interface Wanted {
  id: string | null;
  slug: string;
  server: string;
  service: string;
  /** The most tenants that a common database of this service holds. */
  capacity: number;
}

interface Place {
  database: string;
  number: number;
}

// The newest database first, so that the others are searched only when that is full.
const FREE_PLACE = `
  SELECT name AS database, number FROM (
    SELECT name FROM common_database WHERE server = $1 AND service = $2 AND ready
    ORDER BY created_at DESC) c,
  LATERAL (SELECT number FROM generate_series(1, $3) number
    WHERE number <> ALL (ARRAY(SELECT number FROM place WHERE database = c.name)) LIMIT 1) free
  LIMIT 1`;

const TAKE_PLACE = `
  WITH holder AS (
    INSERT INTO service_database (name, server, service, slug, tenant_id) VALUES ($1, $2, $3, $4, $5))
  INSERT INTO place (name, server, database, number) VALUES ($1, $2, $6, $7)`;

const LOCK_HOLDERS = `
  SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_class c ON c.oid = relation
  WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND relowner = $1::regrole AND pid <> pg_backend_pid()`;

/** The common databases that this process is making now. */
const underWay = new WeakMap<Fleet, Map<string, Promise<void>>>();

/** Makes a tenant's empty schemas. As for a database, the record comes first, and is scrap. */
export async function createPlace(fleet: Fleet, wanted: Wanted): Promise<Location> {
  const { id, slug, server, service, capacity } = wanted;
  for (;;) {
    const [owner, { rows }] = await Promise.all([
      ownerOf(fleet, server),
      fleet.control.query<Place>(FREE_PLACE, [server, service, capacity]),
    ]);
    if (!rows[0]) {
      await addCommonDatabase(fleet, server, service);
      continue;
    }
    const { database, number } = rows[0];
    const name = newLocation(database, number, owner);
    try {
      await fleet.control.query(TAKE_PLACE, [name, server, service, slug, id, database, number]);
    } catch (error) {
      // Another has taken it meanwhile.
      if (codeOf(error) === '23505') continue;
      throw error;
    }
    await createSchemas(fleet, { server, name });
    return { server, name };
  }
}

/** What the names of the roles start with. Two installations that log in alike share their roles. */
export async function ownerOf({ servers }: Fleet, server: string): Promise<string> {
  const { pool, database } = servers.target(server);
  const text = `SELECT left(encode(sha256(convert_to(current_user, 'UTF8')), 'hex'), 6) AS owner`;
  return (await pool.query<{ owner: string }>(database, text)).rows[0]?.owner ?? '';
}

export async function createSchemas({ servers }: Fleet, location: Location): Promise<void> {
  const { pool, database, space } = servers.target(location.server, location.name);
  const { schema, core, role } = space as Space;
  await ensureRole(pool.on(database), role);
  // They are scrap until a later commit has filled them, and that waits for the disk.
  await pool.query(
    database,
    `SET LOCAL synchronous_commit = off;
     CREATE SCHEMA ${schema} AUTHORIZATION ${role}; CREATE SCHEMA ${core} AUTHORIZATION ${role}`,
  );
}

/** Gives empty schemas all migrations. */
export async function buildPlace(
  { servers }: Fleet,
  location: Location,
  tracks: readonly Track[],
): Promise<void> {
  const { pool, database, space } = servers.target(location.server, location.name);
  if (await pool.borrow(database, (connection) => applyAtOnce(connection, tracks), space)) return;
  await pool.session(database, (connection) => migrate(connection, tracks), space);
}

/** Makes a new database fit for tenants in schemas: `public` is for extensions, which none may add to. */
export async function prepareCommon(database: Queryable): Promise<void> {
  await database.query('REVOKE CREATE ON SCHEMA public FROM PUBLIC');
}

/** Drops all that the tenant's role owns in this database, its large objects too. */
export async function dropPlace(fleet: Fleet, { server, name }: Location): Promise<void> {
  const { database, space } = parseLocation(name);
  const { role } = space as Space;
  const { pool, database: main } = fleet.servers.target(server);
  const exists = 'SELECT FROM pg_database, pg_roles WHERE datname = $1 AND rolname = $2';
  if ((await pool.query(main, exists, [database, role])).rows.length > 0) {
    await pool.session(database, (connection) => dropOwned(connection, role));
  }
  await fleet.control.query(
    `WITH freed AS (DELETE FROM place WHERE name = $1) DELETE FROM service_database WHERE name = $1`,
    [name],
  );
}

/** A connection serves the neighbours too, so it is ended only if the tenant's work on it drags on. */
async function dropOwned(connection: Connection, role: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      await connection.query(`BEGIN; SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = '2s';
        DROP OWNED BY ${role} CASCADE`);
      // On its own, so that the drop of a killed process cannot meet the place's next tenant.
      return void (await connection.query('COMMIT'));
    } catch (error) {
      if (!['55P03', '40P01'].includes(codeOf(error) ?? '') || tries === 5) throw error;
      await connection.query('ROLLBACK');
      await connection.query(LOCK_HOLDERS, [role]);
    }
  }
}

async function ensureRole(database: Queryable, role: string): Promise<void> {
  const usable = `SELECT pg_has_role(oid, 'USAGE') AS usable, quote_ident(current_user) AS own
    FROM (SELECT) one LEFT JOIN pg_roles ON rolname = $1`;
  for (let tries = 0; ; tries++) {
    const [state] = (await database.query<{ usable: boolean | null; own: string }>(usable, [role]))
      .rows;
    if (state?.usable) return;
    const lacks = (right: string, cause?: unknown): RowhouseError =>
      new RowhouseError(
        'CONFLICT',
        `A tenant in a schema needs a role of its own. Have a superuser run: ALTER ROLE ${state?.own} ${right}`,
        { cause },
      );
    if (tries === 4) throw lacks('INHERIT');
    const step =
      state?.usable === null
        ? `CREATE ROLE ${role} ROLE CURRENT_USER`
        : `GRANT ${role} TO CURRENT_USER`;
    await database.query(step).catch((cause: unknown) => {
      if (codeOf(cause) === '42501') throw lacks('CREATEROLE', cause);
      // Another process was quicker.
      if (!['42710', '23505'].includes(codeOf(cause) ?? '')) throw cause;
    });
  }
}

/** Two processes may each add one. Both get filled. */
function addCommonDatabase(fleet: Fleet, server: string, service: string): Promise<void> {
  const making = underWay.get(fleet) ?? new Map<string, Promise<void>>();
  underWay.set(fleet, making);
  const key = `${server} ${service}`;
  const made = making.get(key) ?? make(fleet, server, service).finally(() => making.delete(key));
  making.set(key, made);
  return made;
}

async function make(fleet: Fleet, server: string, service: string): Promise<void> {
  const { control, servers, templateDatabase } = fleet;
  const { pool, database: main } = servers.target(server);
  const name = `rh_common_${service.slice(0, 16)}_${randomBytes(8).toString('hex')}`;
  const { rows: abandoned } = await control.query<{ name: string }>(
    `WITH added AS (INSERT INTO common_database (name, server, service) VALUES ($1, $2, $3))
     SELECT name FROM common_database
     WHERE server = $2 AND NOT ready AND created_at < now() - interval '6 hours'`,
    [name, server, service],
  );
  await pool.session(main, async (connection) => {
    for (const old of abandoned) {
      await dropDatabase(connection, old.name);
      await control.query('DELETE FROM common_database WHERE name = $1', [old.name]);
    }
    await copyTemplate(connection, name, templateDatabase);
  });
  await prepareCommon(pool.on(name));
  await control.query('UPDATE common_database SET ready = true WHERE name = $1', [name]);
}

import type { Servers } from '../../database/servers.js';
import type { Location } from '../../tenants/directory.js';

const OF_DATABASE = 'SELECT pg_database_size(current_database())::float8 AS bytes';
const OF_SCHEMAS = `SELECT sum(pg_total_relation_size(c.oid))::float8 AS bytes
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'm') AND nspname = ANY($1)`;

/** On disk, with indexes. In a common database, of the tenant's own schemas alone. */
export async function sizeOf(servers: Servers, { server, name }: Location): Promise<number> {
  const { pool, database, space } = servers.target(server, name);
  const { rows } = await pool
    .on(database, space)
    .query<{ bytes: number | null }>(
      space ? OF_SCHEMAS : OF_DATABASE,
      space && [[space.schema, space.core]],
    );
  return rows[0]?.bytes ?? 0;
}

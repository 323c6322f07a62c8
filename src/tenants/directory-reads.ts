import type { Queryable } from '../database/connection.js';
import type { TenantRecord } from './tenant.js';

export interface Location {
  server: string;
  name: string;
}

/** An entry of the log. A restored database uses its numbers again, but never its marks. */
export interface Position {
  number: string;
  mark: string;
}

/** As of one moment, at which `position` was the last entry. */
export interface Reading {
  position: Position | null;
  maintenance: boolean;
  shared: Record<string, Location>;
  tenants: TenantRecord[];
}

interface Row extends Omit<Reading, 'tenants'> {
  tenants: (Omit<TenantRecord, 'createdAt'> & { createdAt: string })[];
  logged: boolean;
}

const BATCH = 2000;

const columns = (condition: string): string => `maintenance,
  (SELECT json_build_object('number', number::text, 'mark', mark)
   FROM directory_change ORDER BY number DESC LIMIT 1) AS position,
  (SELECT coalesce(json_agg(json_build_object(
      'id', id, 'slug', slug, 'name', name, 'status', status, 'server', server,
      'placement', placement, 'movingTo', moving_to, 'requestsPerSecond', requests_per_second,
      'monthlyQuota', monthly_quota, 'createdAt', created_at,
      'domains', ARRAY(SELECT domain FROM tenant_domain WHERE tenant_id = t.id ORDER BY 1),
      'databases', (SELECT coalesce(json_object_agg(service, name), '{}')
                    FROM service_database WHERE tenant_id = t.id AND state = 'LIVE')
    ) ORDER BY id), '[]') FROM (SELECT * FROM tenant WHERE ${condition}) t) AS tenants,
  (SELECT coalesce(json_object_agg(service, json_build_object('server', server, 'name', name)), '{}')
   FROM service_database WHERE tenant_id IS NULL AND state = 'LIVE') AS shared,
  (SELECT count(*) = 3 FROM pg_trigger WHERE tgname = 'directory_change'
     AND tgrelid IN ('tenant'::regclass, 'tenant_domain'::regclass, 'service_database'::regclass)) AS logged`;

// The planner takes a table that was never analyzed for thousands of rows, and then compiles the plan.
const INSTALLATION = '(SELECT maintenance FROM installation LIMIT 1) i';
const NEXT_BATCH = `
  SELECT ${columns(`$1::uuid IS NULL OR id > $1 ORDER BY id LIMIT ${BATCH}`)} FROM ${INSTALLATION}`;
const NAMED = `SELECT ${columns('slug = ANY($1) OR id = ANY($2)')} FROM ${INSTALLATION}`;
const CHANGES = `
  WITH log AS MATERIALIZED (SELECT ARRAY(SELECT DISTINCT tenant_id FROM directory_change
    WHERE number > $1 AND tenant_id IS NOT NULL) AS ids)
  SELECT to_json(ids) AS ids, ${columns('id = ANY(ids)')} FROM ${INSTALLATION}, log
  WHERE EXISTS (SELECT FROM directory_change WHERE number = $1 AND mark = $2)`;
const POLL = `
  SELECT maintenance, (SELECT mark FROM directory_change ORDER BY number DESC LIMIT 1) FROM installation`;

/**
 * In batches, so that no statement runs into its timeout or holds up the event loop. The log then
 * makes up for what has changed since the first of them.
 */
export async function readAll(control: Queryable): Promise<Reading> {
  const batchAfter = async (id?: string): Promise<Reading> =>
    readingOf((await control.query<Row>(NEXT_BATCH, [id])).rows[0]);
  const first = await batchAfter();
  if (first.tenants.length < BATCH) return first;

  const tenants = new Map<string, TenantRecord>();
  for (let batch = first.tenants; batch.length > 0;) {
    for (const tenant of batch) tenants.set(tenant.id, tenant);
    batch = (await batchAfter(batch.at(-1)?.id)).tenants;
  }
  // Somebody has emptied the log. Until the next change, each poll reads everything.
  if (!first.position) return { ...first, tenants: [...tenants.values()] };
  const changes = await readChanges(control, first.position);
  if (!changes) return readAll(control);
  for (const id of changes.ids) tenants.delete(id);
  return { ...changes, tenants: [...tenants.values(), ...changes.tenants] };
}

export async function readNamed(
  control: Queryable,
  slugs: readonly string[],
  ids: readonly string[],
): Promise<Reading> {
  return readingOf((await control.query<Row>(NAMED, [slugs, ids])).rows[0]);
}

/** The mark of the log's last entry, and the one value that the log does not cover. */
export async function poll(
  control: Queryable,
): Promise<{ mark: string | null; maintenance: boolean } | undefined> {
  return (await control.query<{ mark: string | null; maintenance: boolean }>(POLL)).rows[0];
}

/**
 * The ids of the tenants that have changed since an entry, and those of them that still exist.
 * Undefined if the log lacks that entry: it is too old, or the database was restored from a backup.
 */
export async function readChanges(
  control: Queryable,
  { number, mark }: Position,
): Promise<(Reading & { ids: string[] }) | undefined> {
  const [row] = (await control.query<Row & { ids: string[] }>(CHANGES, [number, mark])).rows;
  return row && { ...readingOf(row), ids: row.ids };
}

function readingOf(row: Row | undefined): Reading {
  // A dump brings its triggers after its rows. Rows that came in between would be in no log.
  if (!row?.logged) {
    throw new Error(
      'The control database lacks the triggers or the rows of its directory. ' +
        'If it is being restored, let that finish. Otherwise restore it from a whole backup.',
    );
  }
  const { position, maintenance, shared } = row;
  const tenants = row.tenants.map((tenant) => ({
    ...tenant,
    createdAt: new Date(tenant.createdAt),
  }));
  return { position, maintenance, shared, tenants };
}

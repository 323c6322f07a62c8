import { randomUUID } from 'node:crypto';
import type { Queryable } from '../database/connection.js';
import { DEFAULT_SERVER } from '../database/servers.js';
import { RowhouseError, badInput, quoted } from '../errors.js';
import { attachedOf, checkDroppable, dropAttached } from './attach/attached.js';
import { changeTenant, checkServer, dropScrap, putInService } from './databases.js';
import { createMigrated } from './placement.js';
import type { Fleet } from './fleet.js';
import { prepareShared } from './rollout.js';
import { checkDomains, checkName, checkSlug, tenantExists, tenantNotFound } from './tenant.js';
import type { Placement, TenantRecord, TenantStatus } from './tenant.js';

export interface NewTenant {
  slug: string;
  name?: string | null | undefined;
  domains?: readonly string[] | null | undefined;
  server?: string | null | undefined;
  placement?: Placement | null | undefined;
}

/** Undefined leaves a value as it is. Null removes a limit. */
export interface TenantChanges {
  name?: string | null | undefined;
  domains?: readonly string[] | null | undefined;
  requestsPerSecond?: number | null | undefined;
  monthlyQuota?: number | null | undefined;
}

/** Fills a database for some of the services, and returns the names of those databases. */
type Fill = (draft: TenantRecord) => Promise<Record<string, string>>;

/**
 * The tenant enters the directory last, in one transaction, so none is ever served half made.
 * `seed` runs after the services' own hooks, and as part of the creation.
 */
export async function createTenant(
  fleet: Fleet,
  input: NewTenant,
  steps: { fill?: Fill; seed?: (tenant: TenantRecord) => Promise<void> } = {},
): Promise<TenantRecord> {
  const slug = checkSlug(input.slug, fleet);
  const draft: TenantRecord = {
    id: randomUUID(),
    slug,
    name: checkName(input.name ?? slug),
    domains: checkDomains(input.domains ?? [], fleet),
    server: checkServer(fleet, input.server ?? DEFAULT_SERVER),
    placement: input.placement ?? fleet.placement,
    status: 'ACTIVE',
    movingTo: null,
    requestsPerSecond: null,
    monthlyQuota: null,
    createdAt: new Date(),
    databases: {},
  };
  await prepareShared(fleet);

  await changeTenant(fleet, slug, async (lock) => {
    const existing = await lock.query('SELECT FROM tenant WHERE slug = $1', [slug]);
    if (existing.rows.length > 0) throw tenantExists(slug);
    const databases = (await steps.fill?.(draft)) ?? {};
    const unfilled = fleet.blueprints.filter(({ service }) => !(service in databases));
    for (const blueprint of unfilled) {
      if (!blueprint.shared)
        databases[blueprint.service] = await createMigrated(fleet, draft, blueprint);
    }
    const tenant = { ...draft, databases };
    for (const { service } of unfilled) await fleet.seed(tenant, service);
    await steps.seed?.(tenant);

    await lock.query(
      `WITH attached AS (UPDATE service_database SET state = 'LIVE' WHERE tenant_id = $1 AND attached)
       INSERT INTO tenant (id, slug, name, server, placement) VALUES ($1, $2, $3, $4, $5)`,
      [tenant.id, slug, tenant.name, tenant.server, tenant.placement],
    );
    if (tenant.domains.length > 0) await setDomains(lock, tenant.id, tenant.domains);
    await putInService(lock, Object.values(databases));
  });
  return fleet.directory.current(slug);
}

export async function updateTenant(
  fleet: Fleet,
  slug: string,
  changes: TenantChanges,
): Promise<TenantRecord> {
  const { name, domains, requestsPerSecond, monthlyQuota } = changes;
  for (const [field, limit] of Object.entries({ requestsPerSecond, monthlyQuota })) {
    if (limit != null && !(Number.isInteger(limit) && limit >= 0 && limit < 2 ** 31)) {
      throw badInput({ field, message: 'must be a whole number, 0 or more' });
    }
  }
  await changeTenant(fleet, slug.toLowerCase(), async (lock) => {
    const tenant = await fleet.directory.current(slug);
    await lock.query(
      'UPDATE tenant SET name = $2, requests_per_second = $3, monthly_quota = $4 WHERE id = $1',
      [
        tenant.id,
        name === undefined ? tenant.name : checkName(name),
        requestsPerSecond === undefined ? tenant.requestsPerSecond : requestsPerSecond,
        monthlyQuota === undefined ? tenant.monthlyQuota : monthlyQuota,
      ],
    );
    if (domains !== undefined) {
      await setDomains(lock, tenant.id, checkDomains(domains, fleet));
    }
  });
  return fleet.directory.current(slug);
}

/** Takes no lock: an operator must be able to suspend a tenant in the middle of a long move. */
export async function setTenantStatus(
  { control, directory }: Pick<Fleet, 'control' | 'directory'>,
  slug: string,
  status: TenantStatus,
): Promise<TenantRecord> {
  const { id } = await directory.current(slug);
  await control.query('UPDATE tenant SET status = $2 WHERE id = $1', [id, status]);
  return directory.current(slug);
}

export async function setMaintenance(
  { control, directory }: Pick<Fleet, 'control' | 'directory'>,
  on: boolean,
): Promise<void> {
  await control.query('UPDATE installation SET maintenance = $1, version = version + 1', [on]);
  await directory.refresh();
}

/**
 * The tenant leaves the directory first. Run again, this drops what a killed run left behind.
 * It refuses a tenant with an attached database, unless that is to be dropped too.
 */
export async function deleteTenant(
  fleet: Fleet,
  text: string,
  options: { dropAttached?: boolean } = {},
): Promise<string> {
  const slug = text.toLowerCase();
  const id = await fleet.control.locked(slug, async () => {
    const attached = await attachedOf(fleet, slug);
    for (const database of attached) {
      if (!options.dropAttached) throw keptAttached(slug, database.name);
      await checkDroppable(fleet, slug, database);
    }
    const { rows } = await fleet.control.query<{ id: string }>(
      `WITH gone AS (DELETE FROM tenant WHERE slug = $1 RETURNING id),
         scrap AS (UPDATE service_database
                   SET state = CASE WHEN attached THEN 'RETIRED' ELSE 'SCRAP' END::database_state
                   WHERE slug = $1 AND tenant_id IS NOT NULL RETURNING tenant_id)
       SELECT id FROM gone UNION ALL SELECT tenant_id FROM scrap`,
      [slug],
    );
    if (!rows[0]) throw tenantNotFound(text);
    await fleet.directory.refresh();
    await dropScrap(fleet, slug);
    for (const database of attached) await dropAttached(fleet, slug, database);
    return rows[0].id;
  });
  return id;
}

function keptAttached(slug: string, name: string): RowhouseError {
  return new RowhouseError(
    'CONFLICT',
    `Nothing was deleted: the database ${quoted(name)} was attached, and Rowhouse has not made it. ` +
      `To keep it, run: rowhouse tenant detach ${slug}\n` +
      `To drop it too, run: rowhouse tenant delete ${slug} --drop-attached --yes`,
  );
}

async function setDomains(lock: Queryable, id: string, domains: readonly string[]): Promise<void> {
  await lock.query('DELETE FROM tenant_domain WHERE tenant_id = $1', [id]);
  const { rows } = await lock.query<{ domain: string }>(
    `INSERT INTO tenant_domain (tenant_id, domain) SELECT $1, unnest($2::text[])
     ON CONFLICT DO NOTHING RETURNING domain`,
    [id, domains],
  );
  const taken = domains.find((domain) => !rows.some((row) => row.domain === domain));
  if (taken) throw new RowhouseError('CONFLICT', `The domain ${taken} belongs to another tenant.`);
}

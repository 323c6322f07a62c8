import { explain } from '../../database/faults.js';
import { DEFAULT_SERVER } from '../../database/servers.js';
import { RowhouseError, badInput, quoted } from '../../errors.js';
import { checkServer, inDatabase } from '../databases.js';
import type { Location } from '../directory.js';
import type { Blueprint, Fleet } from '../fleet.js';
import { PATIENCE_MS } from '../gently.js';
import { createTenant, type NewTenant } from '../lifecycle.js';
import { checkName, checkSlug, tenantExists, type TenantRecord } from '../tenant.js';
import { attachedOf, letGo } from './attached.js';
import { claim } from './claim.js';
import { inspect, type Plan } from './inspect.js';
import { install } from './triggers.js';

export interface Attachment extends Omit<NewTenant, 'placement'> {
  database: string;
  /** The first that gives each tenant a database, unless one is named. */
  service?: string | undefined;
}

interface Steps {
  /** Hears of the plan before anything is changed. */
  onPlan?: (plan: Plan) => void;
  /** How long to keep trying for a table that is in use. */
  patienceMs?: number;
}

/** Makes every check, and changes nothing. */
export async function planAttachment(fleet: Fleet, input: Attachment): Promise<Plan> {
  const { slug, location, blueprint } = resolve(fleet, input);
  if (await fleet.directory.find(slug)) throw tenantExists(slug);
  const leftOver = (await attachedOf(fleet, slug)).map(({ tenantId }) => tenantId);
  return inspect(fleet, location, blueprint, leftOver);
}

/** The record comes first, then the claim, then the triggers. So one that was killed can run again. */
export async function attachTenant(
  fleet: Fleet,
  input: Attachment,
  { onPlan, patienceMs = PATIENCE_MS }: Steps = {},
): Promise<TenantRecord> {
  const { slug, location, blueprint } = resolve(fleet, input);
  const plan = await planAttachment(fleet, input);
  onPlan?.(plan);
  let tenantId: string | undefined;
  let dropSchema = false;

  async function fill(draft: TenantRecord): Promise<Record<string, string>> {
    for (const earlier of await attachedOf(fleet, slug))
      await letGo(fleet, earlier, { patienceMs });
    tenantId = draft.id;
    await record(fleet, draft, location, blueprint);
    await inDatabase(fleet, location, async (connection) => {
      dropSchema = await claim(connection, draft);
      for (const track of blueprint.tracks) {
        if (track.schema === 'rowhouse') await install(connection, track, patienceMs);
      }
    });
    return { [blueprint.service]: location.name };
  }

  /** Under a new lock: the old one may be lost, and the tenant may be listed all the same. */
  async function undo(): Promise<void> {
    for (const attached of await attachedOf(fleet, slug)) {
      if (attached.tenantId !== tenantId || attached.listed) continue;
      await letGo(fleet, attached, { dropSchema, patienceMs });
    }
  }

  try {
    // Jobs may wait in a database that has been attached before.
    const seed = (tenant: TenantRecord): Promise<void> =>
      fleet.adoptJobs(tenant, blueprint.service, []);
    return await createTenant(fleet, { ...input, placement: 'DATABASE' }, { fill, seed });
  } catch (error) {
    if (!tenantId) throw error;
    await fleet.control.locked(slug, undo).catch((cause: unknown) => {
      throw new Error(
        `${explain(error)}\nTriggers of Rowhouse may be left in ${quoted(location.name)}. Attach it again, or run: rowhouse tenant detach ${slug}`,
        { cause },
      );
    });
    throw error;
  }
}

function resolve(
  fleet: Fleet,
  input: Attachment,
): { slug: string; location: Location; blueprint: Blueprint } {
  const slug = checkSlug(input.slug, fleet);
  checkName(input.name ?? slug);
  const server = checkServer(fleet, input.server ?? DEFAULT_SERVER);
  const candidates = fleet.blueprints.filter(({ shared }) => !shared);
  const blueprint = candidates.find(({ service }) => service === (input.service ?? service));
  if (blueprint) return { slug, location: { server, name: input.database }, blueprint };
  const names = candidates.map(({ service }) => service).join(', ') || 'there is none';
  throw badInput({
    field: 'service',
    message: `must be one that gives each tenant a database: ${names}`,
  });
}

async function record(
  { control }: Fleet,
  { id, slug }: TenantRecord,
  { server, name }: Location,
  { service }: Blueprint,
): Promise<void> {
  const { rowCount } = await control.query(
    `INSERT INTO service_database (name, server, service, slug, tenant_id, state, attached)
     VALUES ($1, $2, $3, $4, $5, 'RETIRED', true) ON CONFLICT DO NOTHING`,
    [name, server, service, slug, id],
  );
  if (rowCount === 1) return;
  const { rows } = await control.query<{ slug: string }>(
    'SELECT slug FROM service_database WHERE name = $1 AND server = $2',
    [name, server],
  );
  const other = rows[0]?.slug ?? 'SLUG';
  throw new RowhouseError(
    'CONFLICT',
    `The database ${quoted(name)} belongs to the tenant "${other}". Run: rowhouse tenant detach ${other}`,
  );
}

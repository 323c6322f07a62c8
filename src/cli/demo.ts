import type { Installation } from '../app/installation.js';
import { explain } from '../database/faults.js';
import { createTenant } from '../tenants/lifecycle.js';
import type { Placement, TenantRecord } from '../tenants/tenant.js';

const HOMES = { DATABASE: 'a database of its own', SCHEMA: 'a schema in a common database' };

/**
 * Creates the demo tenants that are missing, and gives the lines that say where they are. The
 * second has the other placement than the rest, so that the demo shows both.
 */
export async function createDemoTenants(installation: Installation): Promise<string[]> {
  const { fleet, services } = installation;
  const slugs = [...new Set(services.flatMap(({ definition }) => definition.demo?.tenants ?? []))];
  const hasPlacements = fleet.blueprints.some(({ shared }) => !shared);
  const other = fleet.placement === 'SCHEMA' ? 'DATABASE' : 'SCHEMA';
  const lines: string[] = [];
  for (const slug of slugs) {
    let tenant = await fleet.directory.find(slug);
    let refusal = '';
    if (!tenant && hasPlacements && slug === slugs[1]) {
      try {
        tenant = await create(installation, slug, other);
      } catch (error) {
        // Nobody asked for a schema, so a role or a service that allows none must not stop the demo.
        if (other === 'DATABASE') throw error;
        refusal = ` It cannot have a schema. ${explain(error)}`;
      }
    }
    tenant ??= await create(installation, slug, fleet.placement);
    lines.push(`${tenant.slug} has ${HOMES[tenant.placement]}.${refusal}`);
  }
  return hasPlacements ? lines : [];
}

async function create(
  installation: Installation,
  slug: string,
  placement: Placement,
): Promise<TenantRecord> {
  const { fleet, services } = installation;
  async function seed(tenant: TenantRecord): Promise<void> {
    for (const service of services) {
      const { demo } = service.definition;
      if (!demo?.tenants.includes(slug)) continue;
      await installation.script(
        tenant,
        service,
        async (context) => void (await demo.fill(context)),
      );
    }
  }
  try {
    return await createTenant(fleet, { slug, placement }, { seed });
  } catch (error) {
    // Another process may have been first.
    const theirs = await fleet.directory.find(slug);
    if (!theirs) throw error;
    return theirs;
  }
}

import { ownBlueprint, type FailedJob, type Fleet } from '../fleet.js';
import { createTenant, type NewTenant } from '../lifecycle.js';
import type { TenantRecord } from '../tenant.js';
import { DatabaseCopy, lossesIn, refuseLosses, type CopyOptions } from './copy.js';

/**
 * Makes a new tenant from one snapshot of each of a tenant's own databases, while it is served.
 * The clone has the original's server and placement, unless others are named.
 */
export async function cloneTenant(
  fleet: Fleet,
  slug: string,
  input: NewTenant,
  options: CopyOptions = {},
): Promise<{ tenant: TenantRecord; leftBehind: string[] }> {
  const original = await fleet.directory.current(slug);
  const copies: DatabaseCopy[] = [];
  const failed = new Map<string, FailedJob[]>();

  async function fill(draft: TenantRecord): Promise<Record<string, string>> {
    const { server, databases } = await fleet.directory.current(slug);
    for (const [service, name] of Object.entries(databases)) {
      const blueprint = ownBlueprint(fleet, service);
      copies.push(await DatabaseCopy.prepare(fleet, draft, blueprint, { server, name }));
    }
    refuseLosses(copies, options.leaveBehind);
    for (const copy of copies) {
      const { service } = copy.blueprint;
      failed.set(service, await fleet.failedJobs(original, service));
      await copy.fill(options);
    }
    return Object.fromEntries(copies.map(({ blueprint, to }) => [blueprint.service, to.name]));
  }
  async function seed(tenant: TenantRecord): Promise<void> {
    for (const [service, jobs] of failed) await fleet.adoptJobs(tenant, service, jobs);
  }

  const name = input.name ?? (original.name === original.slug ? null : original.name);
  const server = input.server ?? original.server;
  const placement = input.placement ?? original.placement;
  const tenant = await createTenant(fleet, { ...input, name, server, placement }, { fill, seed });
  return { tenant, leftBehind: lossesIn(copies) };
}

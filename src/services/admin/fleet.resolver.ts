import { Arg, Ctx, Int, Query, Resolver } from 'type-graphql';
import { PLACEMENTS, TENANT_STATUSES } from '../../tenants/tenant.js';
import type { AdminContext } from './context.js';
import { FleetSummary, MigrationSummary } from './fleet.type.js';

@Resolver()
export class FleetResolver {
  @Query(() => FleetSummary, { description: 'The tenants by status, placement and server.' })
  async fleet(@Ctx() { dependencies: { fleet, config } }: AdminContext): Promise<FleetSummary> {
    const tenants = await fleet.directory.all();
    const count = (key: 'status' | 'placement' | 'server', value: string): number =>
      tenants.filter((tenant) => tenant[key] === value).length;
    const configured = fleet.servers.names;
    const servers = new Set([...configured, ...tenants.map(({ server }) => server)]);
    return {
      tenantCount: tenants.length,
      byStatus: TENANT_STATUSES.map((status) => ({ status, count: count('status', status) })),
      byPlacement: PLACEMENTS.map((placement) => ({
        placement,
        count: count('placement', placement),
      })),
      byServer: [...servers].map((server) => ({
        server,
        configured: configured.includes(server),
        count: count('server', server),
      })),
      maintenance: fleet.directory.maintenance,
      defaultPlacement: fleet.placement,
      defaultRequestsPerSecond: config.rateLimit,
    };
  }

  @Query(() => MigrationSummary, {
    description: 'Who is behind, as far as is known. Each call checks at most 50 tenants.',
  })
  migrations(
    @Arg('first', () => Int, { defaultValue: 20, description: 'How many laggards.' }) first: number,
    @Ctx() { dependencies: { survey } }: AdminContext,
  ): Promise<MigrationSummary> {
    return survey.summary(first);
  }
}

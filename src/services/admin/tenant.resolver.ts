import { Arg, Args, Ctx, FieldResolver, ID, Mutation, Query, Resolver, Root } from 'type-graphql';
import { parseLocation } from '../../database/space.js';
import { badInput } from '../../errors.js';
import { PageArgs } from '../../graphql/schema/connection-types.js';
import { paginate, type Page } from '../../loaders/page.js';
import {
  createTenant,
  deleteTenant,
  setTenantStatus,
  updateTenant,
} from '../../tenants/lifecycle.js';
import { databaseStatus } from '../../tenants/rollout.js';
import type { TenantRecord, TenantStatus } from '../../tenants/tenant.js';
import type { AdminContext } from './context.js';
import { sizeOf } from './size.js';
import { searchTenants } from './tenant-search.js';
import { CreateTenantInput, TenantFilter, UpdateTenantInput } from './tenant.input.js';
import { Tenant, TenantConnection, TenantDatabase, TenantStatusEnum } from './tenant.type.js';

@Resolver(() => Tenant)
export class TenantResolver {
  @Query(() => Tenant, { nullable: true, description: 'The tenant with this slug, if any.' })
  tenant(
    @Arg('slug', () => String) slug: string,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): Promise<TenantRecord | undefined> {
    return fleet.directory.find(slug);
  }

  @Query(() => TenantConnection, { description: 'All tenants, or those that match, by slug.' })
  tenants(
    @Args(() => PageArgs) request: PageArgs,
    @Args(() => TenantFilter) filter: TenantFilter,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): Promise<Page<TenantRecord>> {
    let total = 0;
    return paginate(request, {
      list: 'tenants',
      async read(after, limit) {
        const page = await searchTenants(fleet.directory, filter, after?.[0] ?? '', limit);
        total = page.total;
        return page.tenants;
      },
      position: ({ slug }) => [slug],
      count: () => Promise.resolve(total),
    });
  }

  @FieldResolver(() => [TenantDatabase], { description: 'Its databases, one for each service.' })
  databases(
    @Root() tenant: TenantRecord,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): TenantDatabase[] {
    return Object.entries(tenant.databases).map(([service, location]) => {
      const { database, space } = parseLocation(location);
      return {
        service,
        name: database,
        schema: space?.schema ?? 'public',
        // Read only when they are asked for: they take a connection to the tenant's database.
        get bytes() {
          return sizeOf(fleet.servers, { server: tenant.server, name: location });
        },
        get pendingMigrations() {
          const blueprint = fleet.blueprints.find((candidate) => candidate.service === service);
          if (!blueprint) return Promise.resolve([]);
          return databaseStatus(fleet, blueprint, tenant).then(({ pending }) => pending);
        },
      };
    });
  }

  @Mutation(() => Tenant, { description: 'Creates a tenant, and returns once it can serve.' })
  createTenant(
    @Arg('input', () => CreateTenantInput) input: CreateTenantInput,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): Promise<TenantRecord> {
    return createTenant(fleet, input);
  }

  @Mutation(() => Tenant, { description: "Changes a tenant's name, domains or limits." })
  updateTenant(
    @Arg('slug', () => String) slug: string,
    @Arg('input', () => UpdateTenantInput) input: UpdateTenantInput,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): Promise<TenantRecord> {
    return updateTenant(fleet, slug, input);
  }

  @Mutation(() => Tenant, { description: 'Reaches every process within two seconds.' })
  setTenantStatus(
    @Arg('slug', () => String) slug: string,
    @Arg('status', () => TenantStatusEnum) status: TenantStatus,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): Promise<TenantRecord> {
    return setTenantStatus(fleet, slug, status);
  }

  @Mutation(() => ID, { description: 'Drops a tenant and its databases for good. Returns its id.' })
  deleteTenant(
    @Arg('slug', () => String) slug: string,
    @Arg('confirm', () => String, { description: 'The slug again.' }) confirm: string,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): Promise<string> {
    if (confirm !== slug) throw badInput({ field: 'confirm', message: 'must repeat the slug' });
    return deleteTenant(fleet, slug);
  }
}

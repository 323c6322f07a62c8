import { GraphQLError, GraphQLScalarType } from 'graphql';
import { Arg, Ctx, Field, FieldResolver, Float, ID, Int, ObjectType } from 'type-graphql';
import { Query, Resolver, Root } from 'type-graphql';
import type { TenantRecord } from '../../tenants/tenant.js';
import { isDay, readUsage } from '../../usage/report.js';
import type { AdminContext } from './context.js';
import { Tenant } from './tenant.type.js';
import { busiest, callsByDay, callsThisMonth } from './traffic.js';

const Day = new GraphQLScalarType({
  name: 'Date',
  description: 'A day in UTC, such as 2026-12-21.',
  parseValue(value) {
    if (typeof value === 'string' && isDay(value)) return value;
    throw new GraphQLError('Expected a day like 2026-12-21.');
  },
});

@ObjectType({ description: 'The calls to one root field by one tenant on one day.' })
class UsageRow {
  @Field(() => String, { description: "The tenant's slug." })
  tenant!: string;

  @Field(() => ID, { description: 'Tells a deleted tenant from a later one with its slug.' })
  tenantId!: string;

  @Field(() => String, { description: "The service's name." })
  service!: string;

  @Field(() => String, { description: 'Such as "Query.posts".' })
  field!: string;

  @Field(() => Day, { description: 'The day on which the calls ended.' })
  day!: string;

  @Field(() => Float, { description: 'One for each root field of an executed operation.' })
  calls!: number;

  @Field(() => Float, { description: 'Those of the calls that had an error.' })
  errors!: number;
}

@ObjectType({ description: "A tenant's calls on one day." })
class DailyUsage {
  @Field(() => Day, { description: 'The day on which the calls ended.' })
  day!: string;

  @Field(() => Float, { description: 'Over all services and fields.' })
  calls!: number;

  @Field(() => Float, { description: 'Those of the calls that had an error.' })
  errors!: number;
}

@ObjectType({ description: "A tenant's calls over some days." })
class TenantUsage {
  @Field(() => Tenant, { description: 'The tenant.' })
  tenant!: TenantRecord;

  @Field(() => Float, { description: 'Over all services and fields.' })
  calls!: number;

  @Field(() => Float, { description: 'Those of the calls that had an error.' })
  errors!: number;
}

const DAYS = 'How many days, up to 366. Today in UTC is the last.';

@Resolver(() => Tenant)
export class UsageResolver {
  @Query(() => [UsageRow], { description: 'Calls, for billing. Both days are included.' })
  async usage(
    @Arg('tenant', () => String, { nullable: true }) tenant: string | null | undefined,
    @Arg('from', () => Day) from: string,
    @Arg('to', () => Day) to: string,
    @Ctx() { dependencies: { fleet, usage } }: AdminContext,
  ): Promise<UsageRow[]> {
    await usage.write();
    return readUsage(fleet.control, { tenant, from, to });
  }

  @Query(() => [TenantUsage], { description: 'The tenants with the most calls, in that order.' })
  async busiestTenants(
    @Arg('days', () => Int, { defaultValue: 7, description: DAYS }) days: number,
    @Arg('first', () => Int, { defaultValue: 10 }) first: number,
    @Ctx() { dependencies: { fleet, usage } }: AdminContext,
  ): Promise<TenantUsage[]> {
    await usage.write();
    const sums = await busiest(fleet.control, days, first);
    const found = sums.map(async ({ id, ...calls }) => {
      const tenant = await fleet.directory.byId(id);
      return tenant ? [{ tenant, ...calls }] : [];
    });
    return (await Promise.all(found)).flat();
  }

  @FieldResolver(() => [DailyUsage], { description: 'Oldest first, with the days without calls.' })
  async dailyUsage(
    @Root() { id }: TenantRecord,
    @Arg('days', () => Int, { defaultValue: 30, description: DAYS }) days: number,
    @Ctx() { dependencies: { fleet, usage } }: AdminContext,
  ): Promise<DailyUsage[]> {
    await usage.write();
    return callsByDay(fleet.control, id, days);
  }

  @FieldResolver(() => Float, { description: 'What counts against `monthlyQuota`.' })
  async callsThisMonth(
    @Root() { id }: TenantRecord,
    @Ctx() { dependencies: { fleet, usage } }: AdminContext,
  ): Promise<number> {
    await usage.write();
    return callsThisMonth(fleet.control, id);
  }
}

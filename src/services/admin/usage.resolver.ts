import { GraphQLError, GraphQLScalarType } from 'graphql';
import { Arg, Ctx, Field, Float, ID, ObjectType, Query, Resolver } from 'type-graphql';
import { isDay, readUsage } from '../../usage/report.js';
import type { AdminContext } from './context.js';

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

@Resolver()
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
}

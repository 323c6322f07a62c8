import { Field, Int, ObjectType } from 'type-graphql';
import { PlacementEnum, TenantStatusEnum } from './tenant.type.js';

@ObjectType({ description: 'The tenants that have one status.' })
class StatusCount {
  @Field(() => TenantStatusEnum, { description: 'The status.' })
  status!: string;

  @Field(() => Int, { description: 'How many have it.' })
  count!: number;
}

@ObjectType({ description: 'The tenants that have one placement.' })
class PlacementCount {
  @Field(() => PlacementEnum, { description: 'The placement.' })
  placement!: string;

  @Field(() => Int, { description: 'How many have it.' })
  count!: number;
}

@ObjectType({ description: 'The tenants on one PostgreSQL server.' })
class ServerCount {
  @Field(() => String, { description: "The server's name." })
  server!: string;

  @Field(() => Boolean, { description: 'False if the process that answers has no URL for it.' })
  configured!: boolean;

  @Field(() => Int, { description: 'How many are on it.' })
  count!: number;
}

@ObjectType({ description: 'All tenants in numbers, and what holds for all of them.' })
export class FleetSummary {
  @Field(() => Int, { description: 'How many tenants there are.' })
  tenantCount!: number;

  @Field(() => [StatusCount], { description: 'Each status, also one that no tenant has.' })
  byStatus!: StatusCount[];

  @Field(() => [PlacementCount], { description: 'Each placement, also one that no tenant has.' })
  byPlacement!: PlacementCount[];

  @Field(() => [ServerCount], { description: 'Each server that is configured or has a tenant.' })
  byServer!: ServerCount[];

  @Field(() => Boolean, { description: 'Whether `rowhouse maintenance on` holds.' })
  maintenance!: boolean;

  @Field(() => PlacementEnum, { description: 'For a new tenant that names none.' })
  defaultPlacement!: string;

  @Field(() => Int, { description: 'For a tenant without a rate limit of its own. 0 is no limit.' })
  defaultRequestsPerSecond!: number;
}

@ObjectType({ description: 'A tenant or a shared database that is behind, or cannot be reached.' })
export class Laggard {
  @Field(() => String, { nullable: true, description: 'Its slug. Null for a shared database.' })
  tenant!: string | null;

  @Field(() => String, { nullable: true, description: "A shared database's service." })
  service!: string | null;

  @Field(() => Int, { description: 'How many migrations it is known to lack.' })
  pending!: number;

  @Field(() => String, {
    nullable: true,
    description: 'Why a migration has failed, or why its database cannot be read.',
  })
  error!: string | null;
}

@ObjectType({ description: 'Who lacks migrations of this release. A shared database counts too.' })
export class MigrationSummary {
  @Field(() => Int, { description: 'How many lacked some at their last check.' })
  behind!: number;

  @Field(() => Int, { description: 'How many others could not be read.' })
  unreachable!: number;

  @Field(() => Int, { description: 'How many are yet to be checked. Ask again until this is 0.' })
  unchecked!: number;

  @Field(() => [Laggard], { description: 'Shared databases first, then tenants with an error.' })
  laggards!: Laggard[];
}

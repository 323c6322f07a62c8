import { ArgsType, Field, InputType, Int } from 'type-graphql';
import type { Placement, TenantStatus } from '../../tenants/tenant.js';
import { PlacementEnum, TenantStatusEnum } from './tenant.type.js';

@ArgsType()
export class TenantFilter {
  @Field(() => String, {
    nullable: true,
    description: 'Each word must be in the slug, the name or a domain. Case and accents aside.',
  })
  search?: string | null;

  @Field(() => TenantStatusEnum, { nullable: true, description: 'Only with this status.' })
  status?: TenantStatus | null;

  @Field(() => PlacementEnum, { nullable: true, description: 'Only with this placement.' })
  placement?: Placement | null;

  @Field(() => String, { nullable: true, description: 'Only on this server.' })
  server?: string | null;
}

@InputType({ description: 'A new tenant.' })
export class CreateTenantInput {
  @Field(() => String, { description: 'Up to 63 letters, digits and hyphens.' })
  slug!: string;

  @Field(() => String, { nullable: true, description: 'The default is the slug.' })
  name?: string | null;

  @Field(() => [String], { nullable: true, description: 'Host names, such as blog.example.com.' })
  domains?: string[] | null;

  @Field(() => String, {
    nullable: true,
    description: 'A configured server. The default is "default".',
  })
  server?: string | null;

  @Field(() => PlacementEnum, { nullable: true, description: 'The default is ROWHOUSE_PLACEMENT.' })
  placement?: Placement | null;
}

@InputType({ description: 'Changes to a tenant. What is left out stays as it is.' })
export class UpdateTenantInput {
  @Field(() => String, { nullable: true, description: 'A name for people to read.' })
  name?: string | null;

  @Field(() => [String], { nullable: true, description: 'Replaces all its domains.' })
  domains?: string[] | null;

  @Field(() => Int, { nullable: true, description: 'Null restores the default. 0 is no limit.' })
  requestsPerSecond?: number | null;

  @Field(() => Int, { nullable: true, description: 'Calls in a month. Null removes the quota.' })
  monthlyQuota?: number | null;
}

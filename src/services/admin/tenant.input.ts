import { Field, InputType, Int } from 'type-graphql';
import type { Placement } from '../../tenants/tenant.js';
import { PlacementEnum } from './tenant.type.js';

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

import { Field, Float, ID, Int, ObjectType, registerEnumType } from 'type-graphql';
import { connectionType } from '../../graphql/schema/connection-types.js';
import { DateTime } from '../../graphql/schema/date-time.js';
import { PLACEMENTS, TENANT_STATUSES } from '../../tenants/tenant.js';

export const TenantStatusEnum = Object.fromEntries(TENANT_STATUSES.map((name) => [name, name]));
registerEnumType(TenantStatusEnum, {
  name: 'TenantStatus',
  description: 'Whether a tenant is served.',
  valuesConfig: {
    ACTIVE: { description: 'Served.' },
    READ_ONLY: { description: 'Reads are served. Writes get MAINTENANCE.' },
    MAINTENANCE: { description: 'Every request gets MAINTENANCE, and jobs wait.' },
    SUSPENDED: { description: 'Every request gets TENANT_SUSPENDED, and jobs wait.' },
  },
});

export const PlacementEnum = Object.fromEntries(PLACEMENTS.map((name) => [name, name]));
registerEnumType(PlacementEnum, {
  name: 'Placement',
  description: "Where a tenant's tables are.",
  valuesConfig: {
    DATABASE: { description: 'In a database of its own for each service.' },
    SCHEMA: {
      description: 'In schemas of its own, in a database that it has in common with others.',
    },
  },
});

@ObjectType({ description: 'A customer, with a database or a schema of its own for each service.' })
export class Tenant {
  @Field(() => ID, { description: 'Never reused, even when the slug is.' })
  id!: string;

  @Field(() => String, { description: 'A DNS label: the x-tenant header, and the subdomain.' })
  slug!: string;

  @Field(() => String, { description: 'A name for people to read.' })
  name!: string;

  @Field(() => [String], { description: 'Further host names that lead to this tenant.' })
  domains!: string[];

  @Field(() => TenantStatusEnum, { description: 'Whether it is served.' })
  status!: string;

  @Field(() => String, { description: 'The PostgreSQL server that holds its databases.' })
  server!: string;

  @Field(() => PlacementEnum, { description: 'Whether it has databases or schemas.' })
  placement!: string;

  @Field(() => String, {
    nullable: true,
    description: 'The server to which a move has begun copying, whoever started it.',
  })
  movingTo!: string | null;

  @Field(() => Int, {
    nullable: true,
    description: 'Its rate limit in each process. Null is the default, and 0 is no limit.',
  })
  requestsPerSecond!: number | null;

  @Field(() => Int, { nullable: true, description: 'Calls in a month (UTC). Null is no limit.' })
  monthlyQuota!: number | null;

  @Field(() => DateTime, { description: 'When it was created.' })
  createdAt!: Date;
}

@ObjectType({ description: "A tenant's database for one service." })
export class TenantDatabase {
  @Field(() => String, { description: "The service's name." })
  service!: string;

  @Field(() => String, { description: "The database's name in PostgreSQL." })
  name!: string;

  @Field(() => String, { description: 'The schema with its tables: "public" in its own database.' })
  schema!: string;

  @Field(() => [String], { description: 'The migrations that it lacks, oldest first.' })
  pendingMigrations!: Promise<string[]>;

  @Field(() => Float, { description: 'Its size on disk, or that of its schemas, with indexes.' })
  bytes!: Promise<number>;
}

export const TenantConnection = connectionType('Tenant', Tenant);

import { Arg, Args, Ctx, Field, ID, Int, Mutation, ObjectType } from 'type-graphql';
import { Query, Resolver } from 'type-graphql';
import { RowhouseError, quoted } from '../../errors.js';
import { PageArgs, connectionType } from '../../graphql/schema/connection-types.js';
import { DateTime } from '../../graphql/schema/date-time.js';
import { paginate, type Page } from '../../loaders/page.js';
import type { AdminContext } from './context.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

@ObjectType({ description: 'A job that has used up its attempts.' })
class FailedJob {
  @Field(() => ID, { description: 'As in `rowhouse jobs list`.' })
  id!: string;

  @Field(() => String, { description: "The tenant's slug." })
  tenant!: string;

  @Field(() => String, { description: "The service's name." })
  service!: string;

  @Field(() => String, { description: "The job's name." })
  name!: string;

  @Field(() => Int, { description: 'How often it has run.' })
  attempts!: number;

  @Field(() => String, { nullable: true, description: 'The message of its last failure.' })
  error!: string | null;

  @Field(() => DateTime, { description: 'When it failed for the last time.' })
  failedAt!: Date;
}

const FailedJobConnection = connectionType('FailedJob', FailedJob);

@Resolver()
export class JobResolver {
  @Query(() => FailedJobConnection, { description: 'Of one tenant or of all, the latest first.' })
  async failedJobs(
    @Arg('tenant', () => String, { nullable: true }) slug: string | null | undefined,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { dependencies: { fleet, queue } }: AdminContext,
  ): Promise<Page<FailedJob>> {
    const tenantId = slug == null ? undefined : (await fleet.directory.current(slug)).id;
    return paginate(request, {
      list: 'failed jobs',
      read: (after, limit) => queue.failures(tenantId, after, limit),
      position: ({ failedAt, id }) => [failedAt.toISOString(), id],
      count: () => queue.countFailures(tenantId),
    });
  }

  @Mutation(() => ID, { description: 'Gives a failed job its attempts again. Returns its id.' })
  async retryJob(
    @Arg('id', () => ID) id: string,
    @Ctx() { dependencies: { queue } }: AdminContext,
  ): Promise<string> {
    if (!UUID.test(id) || !(await queue.failedPointer(id))) {
      throw new RowhouseError('NOT_FOUND', `No failed job has the id ${quoted(id)}.`);
    }
    await queue.retry([id]);
    return id;
  }
}

import { Arg, Authorized, Ctx, ID, Query, Resolver, Subscription } from 'type-graphql';
import { RowhouseError, endSubscription } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { Role } from '../generated/prisma/enums.js';
import { parseId } from '../keys.js';
import { importChanged, type ImportId } from './import.job.js';
import { ImportJob, hasEnded, reportOf } from './import.type.js';

@Resolver()
export class ImportResolver {
  @Authorized(Role.ADMIN)
  @Query(() => ImportJob, { nullable: true, description: 'For admins. Null if there is none.' })
  importJob(
    @Arg('id', () => ID) id: string,
    @Ctx() context: BlogContext,
  ): Promise<ImportJob | null> {
    return findImport(context, id);
  }

  @Authorized(Role.ADMIN)
  @Subscription(() => ImportJob, {
    description: 'For admins. The current state first, then each step. It ends with the import.',
    subscribe: ({ context, args }: { context: BlogContext; args: { id: string } }) =>
      watch(context, args.id),
  })
  async importProgress(
    @Arg('id', () => ID) id: string,
    @Ctx() context: BlogContext,
  ): Promise<ImportJob> {
    const job = await requireImport(context, id);
    if (hasEnded(job)) endSubscription(context);
    return job;
  }
}

async function watch(context: BlogContext, id: string): Promise<AsyncIterable<ImportId>> {
  await requireImport(context, id);
  return importChanged.subscribe(context, { key: id, first: { id: Number(id) } });
}

async function findImport({ loaders }: BlogContext, id: string): Promise<ImportJob | null> {
  const key = parseId(id);
  const job = key && (await loaders.importJob.byId.load(key));
  return job ? reportOf(job) : null;
}

export async function requireImport(context: BlogContext, id: string): Promise<ImportJob> {
  const job = await findImport(context, id);
  if (!job) throw new RowhouseError('NOT_FOUND', 'There is no such import.');
  return job;
}

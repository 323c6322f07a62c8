import { RowhouseError, defineEvent, defineJob, type Job } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { ImportJobRow } from '../generated/database.js';
import { importAuthors } from './authors.js';
import type { Entry } from './entries.js';
import { hasEnded } from './import.type.js';
import { importPosts } from './posts.js';
import { beginStep } from './step.js';

export interface ImportId {
  id: number;
}

/** Its key is the import's id. */
export const importChanged = defineEvent<ImportId>('importProgress');

/** Imports one batch. Its posts, its removal and the next step commit together. */
export const importStep: Job<BlogContext, ImportId> = defineJob({
  name: 'importWordPress',
  timeoutMs: 120_000,

  async run(context, { id }) {
    const job = await takeTurn(context, id);
    if (!job) return;
    const { batchCount, batchesDone } = job;
    const step = await beginStep(context, job);
    const entries = await takeBatch(context, job);
    await importAuthors(
      step,
      entries.flatMap((entry) => ('author' in entry ? entry.author : [])),
    );
    const outcome = await importPosts(
      step,
      entries.flatMap((entry) => ('post' in entry ? entry.post : [])),
    );

    const isLast = batchesDone + 1 >= batchCount;
    const { added, leftOut } = step.warnings;
    await context.prisma.importJob.updateMany({
      where: { id },
      data: {
        state: isLast ? 'DONE' : 'RUNNING',
        batchesDone: isLast ? batchCount : batchesDone + 1,
        postsImported: { increment: outcome.postsImported },
        duplicatePosts: { increment: outcome.duplicatePosts },
        invalidPosts: { increment: outcome.invalidPosts },
        warnings: added.length > 0 ? { push: added } : undefined,
        warningsLeftOut: { increment: leftOut },
      },
    });
    importChanged.publish(context, { id }, { key: String(id) });
    if (!isLast) await importStep.enqueue(context, { id });
  },

  async onFailure(context, { id }, cause) {
    const { prisma, requestId } = context;
    if (!(await takeTurn(context, id))) return;
    const reason =
      cause instanceof RowhouseError
        ? cause.message
        : `The log has the cause, under the request id ${requestId}.`;
    const error = `The import stopped. ${reason} Import the file again to get the remaining posts.`;
    await prisma.importBatch.deleteMany({ where: { jobId: id } });
    await prisma.importJob.updateMany({ where: { id }, data: { state: 'FAILED', error } });
    importChanged.publish(context, { id }, { key: String(id) });
  },
});

/** The import, unless it has ended. A tenant's imports take turns, since they may share posts. */
async function takeTurn(
  { prisma, loaders }: BlogContext,
  id: number,
): Promise<ImportJobRow | null> {
  await prisma.$executeRaw`SELECT pg_advisory_xact_lock('"ImportJob"'::regclass::oid::int, 0)`;
  const job = await loaders.importJob.byId.load(id);
  return job && !hasEnded(job) ? job : null;
}

async function takeBatch({ prisma }: BlogContext, job: ImportJobRow): Promise<Entry[]> {
  if (job.batchCount === 0) return [];
  const where = { jobId_position: { jobId: job.id, position: job.batchesDone } };
  return JSON.parse((await prisma.importBatch.delete({ where })).entries) as Entry[];
}

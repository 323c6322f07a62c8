import pLimit from 'p-limit';
import type { Work } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { importStep } from './import.job.js';
import { withSpool } from './spool.js';
import { readExport } from './wxr.js';

export const MAX_FILE_BYTES = 2 ** 30;
const STAGING_TIMEOUT_MS = 15 * 60_000;

/** Staging a large file holds a connection for a while. Requests must still find one. */
const staging = pLimit(2);

/**
 * Reads a whole export, with no connection held, and resolves to the id of its import. The batches
 * go into the tenant's database, where any worker finds them, in one transaction with the job: a
 * crash leaves either an import that runs to its end, or nothing.
 */
export function startImport(file: AsyncIterable<Buffer>, work: Work<BlogContext>): Promise<number> {
  return withSpool(async (spool) => {
    const leftovers = await readExport(file, (entry) => spool.add(entry));
    const batchCount = await spool.end();

    async function stage(context: BlogContext): Promise<number> {
      const { prisma } = context;
      const { id } = await prisma.importJob.create({ data: { ...leftovers, batchCount } });
      let position = 0;
      for await (const entries of spool.batches()) {
        await prisma.importBatch.createMany({ data: { jobId: id, position: position++, entries } });
      }
      await importStep.enqueue(context, { id });
      return id;
    }
    return staging(() => work(stage, { timeoutMs: STAGING_TIMEOUT_MS }));
  });
}

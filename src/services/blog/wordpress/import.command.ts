import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { RowhouseError, type Command, type Work } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { requireImport } from './import.resolver.js';
import { hasEnded, type ImportJob, type ImportSkips } from './import.type.js';
import { MAX_FILE_BYTES, startImport } from './start.js';

const POLL_MS = 200;
/** The percent of the bar that stand for reading the file. */
const READING = 10;
const KINDS: [keyof ImportSkips, string, string][] = [
  ['duplicatePosts', 'post imported before', 'posts imported before'],
  ['invalidPosts', 'invalid post', 'invalid posts'],
  ['trashedPosts', 'trashed post', 'trashed posts'],
  ['pages', 'page', 'pages'],
  ['attachments', 'attachment', 'attachments'],
  ['otherItems', 'other item', 'other items'],
  ['comments', 'comment', 'comments'],
  ['categories', 'category', 'categories'],
];

export const importCommand: Command<BlogContext> = {
  usage: 'import <file>',
  description: 'import a WordPress export (WXR), and wait for the result',
  runsJobs: true,
  async run({ args: [path = ''], work, progress }) {
    const file = read(path, (share) => progress(READING * share, 100));
    const id = String(await startImport(file, work));
    for (; ; await sleep(POLL_MS)) {
      const job = await lookUp(work, id);
      if (job) progress(READING + (100 - READING) * job.progress, 100);
      if (job?.error) throw new Error(job.error);
      if (job && hasEnded(job)) return { text: summaryOf(job), json: job };
    }
  },
};

async function* read(path: string, onProgress: (share: number) => void): AsyncGenerator<Buffer> {
  const stats = await stat(path).catch((cause: NodeJS.ErrnoException) => {
    throw cause.code === 'ENOENT' ? new Error(`There is no file ${path}.`, { cause }) : cause;
  });
  if (stats.isDirectory()) throw new Error(`${path} is a folder. Name the XML file in it.`);
  let bytes = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    // A pipe has no size.
    const size = Math.max(stats.size, (bytes += chunk.length));
    if (size > MAX_FILE_BYTES) throw new Error(`${path} is larger than 1 GiB. Export it in parts.`);
    onProgress(bytes / size);
    yield chunk;
  }
}

/** Undefined while the tenant is in maintenance or its database is away. The import waits too. */
function lookUp(work: Work<BlogContext>, id: string): Promise<ImportJob | undefined> {
  return work((context) => requireImport(context, id), { readOnly: true }).catch(
    (error: unknown) => {
      if (error instanceof RowhouseError && error.status === 503) return undefined;
      throw error;
    },
  );
}

function summaryOf({ postsImported, skipped, warnings }: ImportJob): string {
  const counts = KINDS.filter(([kind]) => skipped[kind] > 0).map(
    ([kind, one, many]) => `${skipped[kind]} ${skipped[kind] === 1 ? one : many}`,
  );
  return [
    ...warnings,
    `Imported ${postsImported} ${postsImported === 1 ? 'post' : 'posts'}.`,
    ...(counts.length > 0 ? [`Left out: ${counts.join(', ')}.`] : []),
  ].join('\n');
}

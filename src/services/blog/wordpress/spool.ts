import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Entry } from './entries.js';

/**
 * One step of the job imports one batch, so these bound its time and its memory. Prisma keeps its
 * last 100 debug messages, with their values, so the length counts many times over.
 */
const BATCH_ENTRIES = 200;
const BATCH_LENGTH = 2 ** 17;

interface Lane {
  waiting: string[];
  length: number;
  written: { position: number; bytes: number }[];
}

/** Gives `use` a spool, and frees its disk space afterwards. */
export async function withSpool<T>(use: (spool: Spool) => Promise<T>): Promise<T> {
  const path = join(tmpdir(), `rowhouse-import-${randomUUID()}`);
  const file = await open(path, 'ax+', 0o600);
  try {
    // A file without a name goes with its process, however that ends.
    await unlink(path);
    return await use(new Spool(file));
  } finally {
    await file.close();
  }
}

/** Holds an export's entries on disk until all of it is known to be good, in batches of JSON. */
export class Spool {
  // Posts need their authors. And a draft must not take the slug that a public post is known by.
  readonly #lanes = { authors: emptyLane(), linkedPosts: emptyLane(), otherPosts: emptyLane() };
  #size = 0;

  constructor(private readonly file: FileHandle) {}

  async add(entry: Entry): Promise<void> {
    const lane = this.#laneOf(entry);
    const json = JSON.stringify(entry);
    lane.waiting.push(json);
    lane.length += json.length;
    if (lane.waiting.length >= BATCH_ENTRIES || lane.length >= BATCH_LENGTH)
      await this.#flush(lane);
  }

  /** Resolves to the number of batches. */
  async end(): Promise<number> {
    const lanes = Object.values(this.#lanes);
    for (const lane of lanes) if (lane.waiting.length > 0) await this.#flush(lane);
    return lanes.reduce((sum, { written }) => sum + written.length, 0);
  }

  async *batches(): AsyncGenerator<string> {
    for (const { position, bytes } of Object.values(this.#lanes).flatMap((lane) => lane.written)) {
      const { buffer } = await this.file.read({ buffer: Buffer.alloc(bytes), position });
      yield buffer.toString();
    }
  }

  #laneOf(entry: Entry): Lane {
    const { authors, linkedPosts, otherPosts } = this.#lanes;
    if ('author' in entry) return authors;
    return entry.post.status === 'publish' && entry.post.slug ? linkedPosts : otherPosts;
  }

  async #flush(lane: Lane): Promise<void> {
    const batch = Buffer.from(`[${lane.waiting.splice(0).join()}]`);
    lane.length = 0;
    lane.written.push({ position: this.#size, bytes: batch.length });
    this.#size += batch.length;
    await this.file.appendFile(batch);
  }
}

function emptyLane(): Lane {
  return { waiting: [], length: 0, written: [] };
}

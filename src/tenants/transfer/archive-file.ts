// An archive is one gzip stream: the line "rowhouse-archive <version>", frames, and the SHA-256 of
// all before it. A frame is its length in four bytes, then that many bytes. A JSON value is one
// frame. A table's rows are frames of COPY text, and then an empty frame.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants, createWriteStream, existsSync } from 'node:fs';
import { copyFile, link, open, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import type { z } from 'zod';
import { codeOf, messageOf } from '../../errors.js';

export type Progress = (done: number, total: number) => void;

/** Format 2 has the same frames. It says that a reader of format 1 would restore the archive wrongly. */
export type Format = 1 | 2;

export interface ArchiveWriter {
  /** Comes before all frames. */
  begin(format: Format): Promise<void>;
  json(value: unknown): Promise<void>;
  rows(chunks: AsyncIterable<Buffer>): Promise<void>;
}

export interface ArchiveReader {
  json<T>(shape: z.ZodType<T>): Promise<T>;
  rows(): AsyncIterable<Buffer>;
}

const VERSION: Format = 2;
const MAGIC = 'rowhouse-archive ';
const MAX_FRAME = 16 * 2 ** 20;
const CHECKSUM_BYTES = 32;

/** The file appears only once it is whole and on disk, and never replaces another. */
export async function writeArchive(
  file: string,
  fill: (archive: ArchiveWriter) => Promise<void>,
): Promise<void> {
  if (existsSync(file)) throw taken(file);
  const draft = `${file}.${randomBytes(4).toString('hex')}.partial`;
  const output = createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true });
  await once(output, 'open').catch((cause: unknown) => {
    throw new Error(`${file} cannot be written (${codeOf(cause)}).`, { cause });
  });
  const gzip = createGzip();
  const hash = createHash('sha256');

  async function write(bytes: Buffer): Promise<void> {
    if (gzip.errored) throw gzip.errored;
    hash.update(bytes);
    if (!gzip.write(bytes)) await once(gzip, 'drain');
  }
  async function frame(bytes: Buffer): Promise<void> {
    if (bytes.length > MAX_FRAME) throw new Error('The tenant has too many tables for an archive.');
    const length = Buffer.alloc(4);
    length.writeUInt32BE(bytes.length);
    await write(Buffer.concat([length, bytes]));
  }
  async function produce(): Promise<void> {
    await fill({
      begin: (format) => write(Buffer.from(`${MAGIC}${format}\n`)),
      json: (value) => frame(Buffer.from(JSON.stringify(value))),
      async rows(chunks) {
        for await (const chunk of chunks) {
          for (let at = 0; at < chunk.length; at += MAX_FRAME) {
            await frame(chunk.subarray(at, at + MAX_FRAME));
          }
        }
        await frame(Buffer.alloc(0));
      },
    });
    gzip.end(hash.digest());
  }

  try {
    await Promise.all([pipeline(gzip, output), produce()]);
    await publish(draft, file);
  } finally {
    gzip.destroy();
    await rm(draft, { force: true });
  }
}

/** `read` must take all frames. Nothing that it was given is to be trusted until this resolves. */
export async function readArchive<T>(
  file: string,
  read: (archive: ArchiveReader) => Promise<T>,
  onProgress?: Progress,
): Promise<T> {
  const stats = await stat(file).catch((cause: unknown) => {
    throw new Error(`${file} cannot be read (${codeOf(cause)}).`, { cause });
  });
  if (!stats.isFile()) throw new Error(`${file} is not a regular file.`);
  const input = (await open(file)).createReadStream();
  const gunzip = input.on('error', (error) => gunzip.destroy(error)).pipe(createGunzip());
  const chunks = gunzip[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  const hash = createHash('sha256');
  const damaged = (problem: string): Error =>
    new Error(`${file} is damaged or not a Rowhouse archive: ${problem}.`);
  let unread: Buffer = Buffer.alloc(0);

  async function has(length: number): Promise<boolean> {
    while (unread.length < length) {
      const { value } = await chunks.next().catch((error: unknown) => {
        throw codeOf(error)?.startsWith('Z_') ? damaged(messageOf(error)) : error;
      });
      if (!value) return false;
      unread = Buffer.concat([unread, value]);
      onProgress?.(input.bytesRead, stats.size);
    }
    return true;
  }
  async function take(length: number): Promise<Buffer> {
    if (!(await has(length))) throw damaged('it ends too early');
    const bytes = unread.subarray(0, length);
    unread = unread.subarray(length);
    hash.update(bytes);
    return bytes;
  }
  async function frame(): Promise<Buffer> {
    const length = (await take(4)).readUInt32BE();
    if (length > MAX_FRAME) throw damaged('a frame is too long');
    return take(length);
  }

  try {
    await has(MAGIC.length + 10);
    const [line, version] = new RegExp(`^${MAGIC}(\\d+)\n`).exec(unread.toString('latin1')) ?? [];
    if (!line) throw damaged('its first line is unknown');
    if (Number(version) > VERSION) {
      throw new Error(
        `${file} has format ${version}, and this release reads up to ${VERSION}. Upgrade Rowhouse.`,
      );
    }
    await take(line.length);
    const value = await read({
      async json(shape) {
        const text = (await frame()).toString();
        try {
          return shape.parse(JSON.parse(text));
        } catch {
          throw damaged('a manifest is malformed');
        }
      },
      async *rows() {
        for (let bytes = await frame(); bytes.length > 0; bytes = await frame()) yield bytes;
      },
    });
    const checksum = hash.copy().digest();
    if (!checksum.equals(await take(CHECKSUM_BYTES))) throw damaged('its checksum is wrong');
    if (await has(1)) throw damaged('it goes on after its checksum');
    return value;
  } finally {
    input.destroy();
    gunzip.destroy();
  }
}

async function publish(draft: string, file: string): Promise<void> {
  // Unlike a rename, a link fails if the name is taken. Some file systems have no links.
  await link(draft, file)
    .catch(() => copyFile(draft, file, constants.COPYFILE_EXCL))
    .catch((error: unknown) => {
      throw codeOf(error) === 'EEXIST' ? taken(file) : error;
    });
  // The operator may delete the tenant next, so the name too must survive a power cut.
  for (const path of process.platform === 'win32' ? [] : [file, dirname(file)]) {
    const handle = await open(path);
    await handle.sync().finally(() => handle.close());
  }
}

function taken(file: string): Error {
  return new Error(`${file} exists already. Choose another name.`);
}

// Polls, since the system's own watchers miss files that an editor replaces or a container mounts,
// and on Linux cannot leave node_modules out.
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { codeOf } from '../../errors.js';

const SKIPPED = /^(node_modules|dist|generated|coverage|\.(?!config$).*)$/;
const SOURCE =
  /\.([cm]?[jt]sx?|prisma|sql)$|^(\.env|package\.json|tsconfig.*\.json)$|^src.+\.json$/;

interface Seen {
  stamp: string;
  hash: string;
}

/** The files of the working folder that a build or a server reads. */
export class Sources {
  #seen = new Map<string, Seen>();
  /** Absolute paths of further folders to leave out. */
  outputs: readonly string[] = [];

  /** Those that have come, gone or got other bytes since the last call. */
  changes(): string[] {
    const earlier = this.#seen;
    const now = new Map<string, Seen>();
    for (const path of this.#filesIn('.')) {
      const seen = ifReadable(() => look(path, earlier.get(path)));
      if (seen) now.set(path, seen);
    }
    this.#seen = now;
    const paths = new Set([...earlier.keys(), ...now.keys()]);
    return [...paths].filter((path) => earlier.get(path)?.hash !== now.get(path)?.hash);
  }

  #filesIn(folder: string): string[] {
    const entries = ifReadable(() => readdirSync(folder, { withFileTypes: true })) ?? [];
    return entries.flatMap((entry) => {
      const path = join(folder, entry.name);
      if (!entry.isDirectory()) return SOURCE.test(path) ? [path] : [];
      const skipped = SKIPPED.test(entry.name) || this.outputs.includes(resolve(path));
      return skipped ? [] : this.#filesIn(path);
    });
  }
}

function look(path: string, earlier: Seen | undefined): Seen {
  const { ctimeMs, mtimeMs, size } = statSync(path);
  const stamp = `${ctimeMs} ${mtimeMs} ${size}`;
  if (earlier?.stamp === stamp) return earlier;
  return { stamp, hash: createHash('sha256').update(readFileSync(path)).digest('hex') };
}

/** A file can go at any moment, and a folder can be another account's. */
function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (/^E(NOENT|NOTDIR|ISDIR|LOOP|ACCES|PERM|BUSY)$/.test(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

// What a built Rowhouse offers, read without a database.
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { node } from './project.js';

export async function commandsOf(root) {
  const preload = new URL('describe-commands.js', import.meta.url).href;
  const args = ['--import', preload, join(root, 'dist/cli/main.js'), '--help'];
  return JSON.parse(await node(args, { cwd: root }));
}

/** By path. */
export function migrationChecksumsOf(root) {
  const paths = readdirSync(join(root, 'prisma'), { recursive: true })
    .filter((path) => path.endsWith('migration.sql'))
    .map((path) => `prisma/${path}`);
  const checksum = (path) =>
    createHash('sha256')
      .update(readFileSync(join(root, path)))
      .digest('hex');
  return Object.fromEntries(paths.sort().map((path) => [path, checksum(path)]));
}

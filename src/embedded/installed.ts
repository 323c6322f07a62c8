import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import type { Environment } from '../settings/config.js';

/** Debian and Homebrew keep each major version in a folder of its own, and off `PATH`. */
const SHELVES: readonly [string, RegExp][] = [
  ['/usr/lib/postgresql', /^\d+$/],
  ['/opt/homebrew/opt', /^postgresql(@\d+)?$/],
  ['/usr/local/opt', /^postgresql(@\d+)?$/],
  ['/home/linuxbrew/.linuxbrew/opt', /^postgresql(@\d+)?$/],
];

/** The folders that may hold this machine's PostgreSQL: by `PATH`, then the newest first. */
export function installedFolders(env: Environment): string[] {
  // A link on PATH may stand alone. The other programs are beside its target.
  const linked = onPath('postgres', env).map((file) => dirname(realpathSync(file)));
  const shelved = SHELVES.filter(([shelf]) => existsSync(shelf)).flatMap(([shelf, pattern]) =>
    readdirSync(shelf)
      .filter((name) => pattern.test(name))
      .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
      .map((name) => join(shelf, name, 'bin')),
  );
  return [...new Set([...linked, ...shelved])];
}

export function onPath(program: string, env: Environment): string[] {
  return (env.PATH ?? env.Path ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder))
    .map((folder) => programIn(folder, program))
    .filter((file) => existsSync(file));
}

export function programIn(folder: string, program: string): string {
  return join(folder, process.platform === 'win32' ? `${program}.exe` : program);
}

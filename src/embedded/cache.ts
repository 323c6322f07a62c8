import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import type { Environment } from '../settings/config.js';
import { canReach, type Account } from './account.js';
import { exclusively } from './lock.js';
import { run } from './run.js';

const SYSTEM_CACHE = '/var/cache/rowhouse';

export interface Download {
  /** Its folder in the cache. */
  name: string;
  /** Fills an empty place, and gives the folder of the programs within it. */
  install(folder: string): Promise<string>;
}

/** The user's cache. Root's is the system's, unless PostgreSQL's account can enter root's own. */
export function cacheFolder(env: Environment, account: Account | undefined): string {
  const { XDG_CACHE_HOME: given = '' } = env;
  const folder = join(isAbsolute(given) ? given : join(homedir(), '.cache'), 'rowhouse');
  let existing = folder;
  while (!fs.existsSync(existing)) existing = dirname(existing);
  return !account || canReach(account, existing) ? folder : SYSTEM_CACHE;
}

/**
 * Gives the folder of a download's programs, and installs it if no process has yet. A conda
 * environment cannot be moved, so it is made under a name of its own and then linked: what has
 * no link is unfinished.
 */
export async function cached(
  cache: string,
  download: Download,
  account: Account | undefined,
): Promise<string> {
  const link = join(cache, download.name);
  if (fs.existsSync(link)) return fs.realpathSync(link);
  const made = fs.mkdirSync(cache, { recursive: true });
  if (made && account) await openToAll(made);

  await exclusively(`${link}-lock`, async () => {
    if (fs.existsSync(link)) return;
    for (const name of fs.readdirSync(cache)) {
      if (name === download.name || name.startsWith(`${download.name}.`)) {
        await remove(join(cache, name));
      }
    }
    const folder = fs.mkdtempSync(`${link}.`);
    try {
      const bin = await download.install(folder);
      if (account) await openToAll(folder);
      fs.symlinkSync(bin, link, 'junction');
    } catch (error) {
      await remove(folder);
      throw error;
    }
  });
  return fs.realpathSync(link);
}

/** Whatever root's umask is, PostgreSQL's account must be able to run the programs. */
function openToAll(folder: string): Promise<string> {
  return run('chmod', ['-R', 'a+rX', folder]);
}

function remove(folder: string): Promise<void> {
  return fs.promises.rm(folder, { recursive: true, force: true, maxRetries: 10 });
}

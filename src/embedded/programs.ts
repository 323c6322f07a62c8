import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { messageOf } from '../errors.js';
import type { Environment } from '../settings/config.js';
import type { Account } from './account.js';
import { cacheFolder, cached } from './cache.js';
import { condaForgeBuild, condaTool } from './conda-forge.js';
import { installedFolders, programIn } from './installed.js';
import { NPM_MAJOR, npmBuild } from './npm-build.js';
import { InterruptedError, run } from './run.js';

const OLDEST = 15;
const PREFERRED = 18;

export interface Programs {
  bin: string;
  major: number;
}

export interface Needs {
  /** The major version that made the databases. Undefined if there are none yet. */
  major?: number | undefined;
  account?: Account | undefined;
}

/** The first PostgreSQL that fits: the setting's, an installed one, conda-forge's, or npm's. */
export async function choosePrograms(needs: Needs, env: Environment): Promise<Programs> {
  const given = env.ROWHOUSE_POSTGRES_BIN?.trim();
  if (given) {
    return examine(resolve(given), needs).catch((cause: unknown) => {
      throw new Error(
        `ROWHOUSE_POSTGRES_BIN does not fit. ${messageOf(cause)}\n` +
          'Set it to the folder with "postgres" and "initdb" of such a build, or unset it to have one found.',
        { cause },
      );
    });
  }

  const major = needs.major ?? PREFERRED;
  const cache = cacheFolder(env, needs.account);
  const conda = condaForgeBuild('postgresql', major, env);
  const downloads = [
    ...(condaTool(env) || existsSync(join(cache, conda.name)) ? [conda] : []),
    ...(major === NPM_MAJOR ? [npmBuild(env)] : []),
  ];
  const misses: string[] = [];
  for (const bin of installedFolders(env)) {
    try {
      return await examine(bin, needs);
    } catch (error) {
      misses.push(messageOf(error));
    }
  }
  for (const download of downloads) {
    try {
      return await examine(await cached(cache, download, needs.account), needs);
    } catch (error) {
      if (error instanceof InterruptedError) throw error;
      const miss = `${join(cache, download.name)}: ${messageOf(error)}`;
      if (download === downloads.at(-1)) misses.push(miss);
      else process.stderr.write(`Going on without ${miss}\n`);
    }
  }
  throw new Error(whatToInstall(needs, misses));
}

/** Runs the server as its account would, which also shows a missing library or a closed folder. */
async function examine(bin: string, needs: Needs): Promise<Programs> {
  const wanted = `PostgreSQL ${versionOf(needs)} is needed`;
  const missing = ['postgres', 'initdb'].find((name) => !existsSync(programIn(bin, name)));
  if (missing) throw new Error(`${wanted}, and ${bin} has no "${missing}".`);

  const options = { ...needs.account, cwd: '/' };
  const banner = await run(programIn(bin, 'postgres'), ['--version'], options).catch(
    (cause: unknown) => {
      const who = needs.account ? ` as user ${needs.account.uid} (it refuses root)` : '';
      throw new Error(`${wanted}, and that in ${bin} does not run${who}: ${messageOf(cause)}`);
    },
  );
  const major = Number(/\(PostgreSQL\) (\d+)/.exec(banner)?.[1]);
  if (needs.major ? major === needs.major : major >= OLDEST) return { bin, major };
  throw new Error(`${wanted}, and ${bin} has ${major || 'something else'}.`);
}

function versionOf({ major }: Needs): string {
  return major ? `${major}, which made the data folder,` : `${OLDEST} or later`;
}

function whatToInstall(needs: Needs, misses: readonly string[]): string {
  const debian = needs.major ? `postgresql-${needs.major}` : 'postgresql';
  const major = needs.major ?? PREFERRED;
  return [
    `PostgreSQL ${versionOf(needs)} was not found and could not be fetched. Install it with one of:`,
    `  apt install ${debian}`,
    `  brew install postgresql@${major}`,
    `  micromamba create -p DIR -c conda-forge postgresql=${major}, and ROWHOUSE_POSTGRES_BIN=DIR/bin`,
    'Or set DATABASE_URL to a server of your own.',
    ...(misses.length > 0 ? ['', 'Tried:'] : []),
    ...misses.map((miss) => `  ${miss.replaceAll('\n', '\n    ')}`),
  ].join('\n');
}

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { accountFor } from '../../src/embedded/account.js';
import { cacheFolder } from '../../src/embedded/cache.js';
import { condaForgeBuild } from '../../src/embedded/conda-forge.js';
import { installedFolders, onPath, programIn } from '../../src/embedded/installed.js';
import { sql } from './server.js';

/**
 * The path of `pg_dump`, `psql` or another client of the test server's major version. The npm build
 * has none: then this says so and gives undefined, except in CI, where it fails.
 *
 *     const pgDump = await postgresProgram('pg_dump');
 *     (pgDump ? test : test.skip)('…', …);
 */
export async function postgresProgram(name, url = process.env.ROWHOUSE_TEST_DATABASE_URL) {
  const { env } = process;
  const [{ server_version: version }] = await sql(url, undefined, 'SHOW server_version');
  const major = parseInt(version, 10);
  const folders = [
    env.ROWHOUSE_POSTGRES_BIN,
    ...installedFolders(env),
    join(cacheFolder(env, accountFor('')), condaForgeBuild('postgresql', major, env).name),
  ];
  const found = [
    ...folders.filter(Boolean).map((folder) => programIn(folder, name)),
    ...onPath(name, env),
  ].find((file) => {
    const { stdout } = spawnSync(file, ['--version'], { encoding: 'utf8' });
    return /\(PostgreSQL\) (\d+)/.exec(stdout)?.[1] === String(major);
  });
  if (found) return found;

  const message = `No ${name} of PostgreSQL ${major} was found. Install it, or set ROWHOUSE_POSTGRES_BIN.`;
  if (env.CI) throw new Error(message);
  console.warn(`${message} Its tests are skipped.`);
  return undefined;
}

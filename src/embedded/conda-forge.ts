import { join } from 'node:path';
import type { Environment } from '../settings/config.js';
import type { Download } from './cache.js';
import { onPath } from './installed.js';
import { run } from './run.js';

const TOOLS = ['micromamba', 'mamba', 'conda'];

export function condaTool(env: Environment): string | undefined {
  return TOOLS.flatMap((name) => onPath(name, env))[0];
}

/** A major version of one of conda-forge's packages, through the tool that the user has. */
export function condaForgeBuild(name: string, major: number, env: Environment): Download {
  return {
    name: `${name}-${major}-conda-forge`,
    async install(folder) {
      const tool = condaTool(env);
      if (!tool) throw new Error(`None of ${TOOLS.join(', ')} is on PATH.`);
      process.stderr.write(`Installing ${name} ${major} from conda-forge into ${folder}…\n`);
      const prefix = join(folder, 'env');
      const channel = ['--override-channels', '--channel', 'conda-forge'];
      const args = ['create', '--yes', '--prefix', prefix, ...channel, `${name}=${major}`];
      await run(tool, args, { env });
      return join(prefix, process.platform === 'win32' ? 'Library' : '', 'bin');
    },
  };
}

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cacheFolder, cached } from '../../dist/embedded/cache.js';
import { condaForgeBuild, condaTool } from '../../dist/embedded/conda-forge.js';
import { onPath } from '../../dist/embedded/installed.js';

export const benchPath = (...parts) =>
  join(fileURLToPath(new URL('..', import.meta.url)), ...parts);
export const rootPath = (...parts) => benchPath('..', ...parts);

const NODE_MAJOR = 22;

/** Every contestant runs on this one. `installPeers` sets it. */
export let NODE;

async function findNode(env) {
  const installed = [process.execPath, ...onPath('node', env)].find((file) =>
    execFileSync(file, ['--version'], { encoding: 'utf8' }).startsWith(`v${NODE_MAJOR}.`),
  );
  if (installed) return installed;
  if (!condaTool(env)) {
    throw new Error(`The benchmarks need Node ${NODE_MAJOR}. Put it, or micromamba, on PATH.`);
  }
  return join(await cached(cacheFolder(env), condaForgeBuild('nodejs', NODE_MAJOR, env)), 'node');
}

export async function installPeers() {
  NODE = await findNode(process.env);
  const lock = readFileSync(benchPath('package-lock.json'));
  onceFor(lock, benchPath('node_modules/.installed'), () => {
    console.error("Installing the peers' packages…");
    const flags = ['--no-audit', '--no-fund', '--loglevel=error'];
    execFileSync('npm', ['ci', ...flags], { cwd: benchPath(), stdio: ['ignore', 2, 2] });
  });
}

/**
 * Runs the generators of a Prisma schema in `generated/<name>`, and compiles `entry` there.
 * `generatorSource` is whatever else the output depends on.
 */
export function generate(name, schema, entry, generatorSource = '') {
  const folder = benchPath('generated', name);
  const inputs = schema + generatorSource + readFileSync(rootPath('package-lock.json'));
  onceFor(inputs, join(folder, '.generated'), () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'schema.prisma'), schema);
    tool('prisma/build/index.js', ['generate', '--schema', join(folder, 'schema.prisma')]);
    const quickly = ['--ignoreConfig', '--noCheck', '--module', 'nodenext'];
    tool('typescript/bin/tsc', [...quickly, join(folder, entry)]);
  });
  return folder;
}

function tool(script, args) {
  // `generate` needs no schema engine, but downloads one unless it is told of an executable.
  const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: NODE, CHECKPOINT_DISABLE: '1' };
  const options = { cwd: rootPath(), env, stdio: 'pipe' };
  execFileSync(NODE, [rootPath('node_modules', script), ...args], options);
}

function onceFor(inputs, stamp, make) {
  const hash = createHash('sha256').update(inputs).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === hash) return;
  make();
  writeFileSync(stamp, hash);
}

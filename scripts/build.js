// Builds dist/: the loader generator, the blog's generated code, the source, and the two pages.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { STAMP, fingerprint, root } from './fingerprint.js';

function run(script, args, env = {}) {
  const options = { stdio: ['ignore', 'pipe', 'inherit'], env: { ...process.env, ...env } };
  try {
    execFileSync(process.execPath, [`node_modules/${script}`, ...args], options);
  } catch (error) {
    process.stderr.write(error.stdout ?? '');
    process.exit(1);
  }
}

process.chdir(root);
const sources = fingerprint();
rmSync('dist', { recursive: true, force: true });
// They need nothing of the rest, so a second core builds them meanwhile.
const pages = once(
  spawn(process.execPath, ['scripts/build-pages.js'], { stdio: 'inherit' }),
  'exit',
);

const quickly = ['--ignoreConfig', '--noCheck', '--module', 'nodenext'];
const generator = ['--rootDir', 'src', '--outDir', 'dist', 'src/loaders/generator/main.ts'];
run('typescript/bin/tsc', [...quickly, ...generator]);
// `generate` needs no schema engine, but downloads one unless it is told of an executable.
run('prisma/build/index.js', ['generate'], {
  PRISMA_SCHEMA: 'blog',
  PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
  CHECKPOINT_DISABLE: '1',
});
// Types are checked by `npm run typecheck`.
run('typescript/bin/tsc', ['--noCheck']);

const [status] = await pages;
if (status !== 0) process.exit(1);
for (const bin of ['dist/cli/main.js', 'dist/loaders/generator/main.js']) chmodSync(bin, 0o755);
writeFileSync(STAMP, sources);

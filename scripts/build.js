// Builds dist/: the loader generator, the blog's generated code, the source, the playground's files.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { STAMP, fingerprint, root } from './fingerprint.js';

const PLAYGROUND_FILES = [
  'react/umd/react.production.min.js',
  'react-dom/umd/react-dom.production.min.js',
  'graphiql/dist/index.umd.js',
  'graphiql/dist/style.css',
];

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

for (const file of PLAYGROUND_FILES) {
  cpSync(`node_modules/${file}`, `dist/playground/${basename(file)}`);
}
for (const name of ['react', 'graphiql']) {
  cpSync(`node_modules/${name}/LICENSE`, `dist/playground/LICENSE-${name}`);
}
for (const bin of ['dist/cli/main.js', 'dist/loaders/generator/main.js']) chmodSync(bin, 0o755);
writeFileSync(STAMP, sources);

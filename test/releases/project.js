// A release's program as a user's project, on a built Rowhouse: the release's own, or today's.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const PACKAGES = [
  'prisma',
  '@prisma/client',
  'type-graphql',
  'graphql',
  'graphql-ws',
  'ws',
  '@types',
];
const MANIFEST = { type: 'module', rowhouse: { services: 'dist/kept/services.js' } };
const COMPILER_OPTIONS = {
  target: 'ES2023',
  module: 'NodeNext',
  types: ['node'],
  rootDir: '.',
  outDir: 'dist',
  strict: true,
  verbatimModuleSyntax: true,
  experimentalDecorators: true,
  skipLibCheck: true,
};

/** Runs Node with no settings but those given. Resolves to its output, or rejects with it. */
export function node(args, { cwd, env, input = '' }) {
  const options = { cwd, env: { PATH: process.env.PATH, ...env }, timeout: 240_000 };
  return new Promise((resolve, reject) => {
    const child = execFile(process.execPath, args, options, (error, stdout) =>
      error ? reject(new Error(error.message + stdout)) : resolve(stdout),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/**
 * Type-checks and builds the program twice. `dist/src/` has the loaders that `root` generates, and
 * `dist/kept/` those that the release generated, once they are recorded.
 */
export async function buildProject(root, release, cwd) {
  const at = (path) => join(cwd, path);
  cpSync(join(release, 'program'), cwd, { recursive: true });
  for (const [name, target] of [
    ['rowhouse', ''],
    ['.bin/rowhouse-loaders', 'dist/loaders/generator/main.js'],
    ...PACKAGES.map((name) => [name, `node_modules/${name}`]),
  ]) {
    mkdirSync(dirname(at(`node_modules/${name}`)), { recursive: true });
    symlinkSync(join(root, target), at(`node_modules/${name}`));
  }
  writeFileSync(at('package.json'), JSON.stringify(MANIFEST));
  const config = { compilerOptions: COMPILER_OPTIONS, include: ['src', 'kept'] };
  writeFileSync(at('tsconfig.json'), JSON.stringify(config));

  await node([join(root, 'dist/cli/main.js'), 'generate'], { cwd });
  cpSync(at('src'), at('kept'), { recursive: true });
  const loaders = join(release, 'recorded/loaders.ts');
  if (existsSync(loaders)) cpSync(loaders, at('kept/generated/database.ts'));
  await node([join(root, 'node_modules/typescript/bin/tsc')], { cwd });
}

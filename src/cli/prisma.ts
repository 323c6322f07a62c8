import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join, resolve } from 'node:path';

/** The names of the project's schemas. They come from its folders, so that no build is needed. */
export function schemaNames(): string[] {
  const names = (existsSync('prisma') ? readdirSync('prisma') : [])
    .filter((name) => existsSync(join('prisma', name, 'schema.prisma')))
    .sort();
  if (names.length > 0) return names;
  throw new Error(`There is no prisma/<service>/schema.prisma in ${process.cwd()}.`);
}

/** Runs the project's own Prisma CLI, and returns its standard output. */
export function prisma(args: readonly string[], variables: NodeJS.ProcessEnv): Promise<string> {
  // Prisma looks for the generator `rowhouse-loaders` on the path.
  const PATH = [resolve('node_modules/.bin'), process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH, CHECKPOINT_DISABLE: '1', ...variables };
  const options = { env, maxBuffer: 64 * 2 ** 20 };
  return new Promise((done, fail) => {
    execFile(process.execPath, [findCli(), ...args], options, (error, stdout, stderr) => {
      if (!error) return done(stdout);
      const said = stderr.replace(/^(Loaded Prisma config|Prisma schema loaded|✔) .*/gm, '').trim();
      fail(new Error(said || error.message, { cause: error }));
    });
  });
}

function findCli(): string {
  try {
    const manifest = createRequire(resolve('package.json')).resolve('prisma/package.json');
    return join(dirname(manifest), 'build/index.js');
  } catch (cause) {
    throw new Error('The Prisma CLI is missing. Run: npm install --save-dev prisma@7.10', {
      cause,
    });
  }
}

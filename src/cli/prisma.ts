import { execFile } from 'node:child_process';
import { readdirSync, existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join, resolve } from 'node:path';

/** What Rowhouse takes from a `prisma.config.ts`. Paths are absolute. */
export interface PrismaConfig {
  schema?: string;
  migrations?: string;
  /** The tables and enums that migrations leave alone, as the file has them. */
  external: object;
}

// In a process of its own, since the file is a program, and usually loads `.env`.
const READ_CONFIG = `
  const { loadConfigFromFile } = require('node:module').createRequire(process.argv[1])('@prisma/config');
  loadConfigFromFile({}).then(({ config, error }) => {
    if (error) {
      console.error('The Prisma config cannot be loaded: ' + (error.error?.message ?? error._tag));
      process.exit(1);
    }
    const { schema, migrations, tables, enums, experimental } = config;
    const read = { schema, migrations: migrations?.path, external: { tables, enums, experimental } };
    process.stdout.write('\\n' + JSON.stringify(read), () => process.exit());
  });`;

/** Runs the project's own Prisma CLI, and returns its standard output. */
export function prisma(args: readonly string[], variables: NodeJS.ProcessEnv): Promise<string> {
  return node([findCli(), ...args], variables);
}

export async function readPrismaConfig(): Promise<PrismaConfig> {
  const holds = (folder: string, name: RegExp): boolean =>
    existsSync(folder) && readdirSync(folder).some((file) => name.test(file));
  if (!holds('.', /^prisma\.config\./) && !holds('.config', /^prisma\./)) return { external: {} };
  const output = await node(['--input-type=commonjs', '--eval', READ_CONFIG, findCli()], {});
  return JSON.parse(output.slice(output.lastIndexOf('\n'))) as PrismaConfig;
}

function node(args: readonly string[], variables: NodeJS.ProcessEnv): Promise<string> {
  const env = {
    // A config file with `env('DATABASE_URL')` fails without one. Nothing connects to it.
    DATABASE_URL: 'postgresql://unused.invalid/unused',
    ...process.env,
    // Prisma looks for the generator `rowhouse-loaders` on the path.
    PATH: [resolve('node_modules/.bin'), process.env.PATH].join(delimiter),
    CHECKPOINT_DISABLE: '1',
    ...variables,
  };
  return new Promise((done, fail) => {
    execFile(process.execPath, args, { env, maxBuffer: 64 * 2 ** 20 }, (error, stdout, stderr) => {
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

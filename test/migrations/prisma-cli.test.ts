import { execFile } from 'node:child_process';
import { packagePath } from '../../src/paths.js';
import { NO_ENGINE } from '../support/project.js';
import { useServer } from '../support/server.js';

const server = useServer();
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

function prisma(args, env) {
  const options = {
    cwd: packagePath('.'),
    env: { ...process.env, CHECKPOINT_DISABLE: '1', ...env },
    timeout: 50_000,
  };
  return new Promise((resolve) =>
    execFile(
      process.execPath,
      ['node_modules/prisma/build/index.js', ...args],
      options,
      (error, stdout, stderr) => resolve({ status: error ? error.code : 0, text: stdout + stderr }),
    ),
  );
}

test.each(['blog', 'control'])(
  'the Prisma CLI finds the %s database up to date, and true to its schema',
  async (name) => {
    const url = new URL(server.env.DATABASE_URL);
    if (name === 'blog') url.pathname = tenant.database;
    const env = { PRISMA_SCHEMA: name, DATABASE_URL: url.href };

    const status = await prisma(['migrate', 'status'], env);
    if (status.status !== 0 && NO_ENGINE.test(status.text)) {
      console.warn("Not checked: Prisma's schema engine cannot be downloaded here.");
      return;
    }
    expect(status).toEqual({ status: 0, text: expect.stringContaining('is up to date') });

    const sides = ['--from-config-datasource', '--to-schema', `prisma/${name}/schema.prisma`];
    expect(await prisma(['migrate', 'diff', ...sides, '--exit-code'], env)).toEqual({
      status: 0,
      text: expect.stringContaining('No difference'),
    });
  },
);

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { packagePath } from '../../src/paths.js';
import { projectWith } from '../support/project.js';

const MAIN = 'datasource db {\n provider = "postgresql"\n}\n';
const LOADERS = `${MAIN}generator loaders {\n provider = "rowhouse-loaders"\n}\n`;
const MODEL = 'model Note {\n id Int @id\n}\n';

/** Each schema's path and its migrations, as a command in that project finds them. */
async function found(files) {
  const script = `import { projectSchemas } from ${JSON.stringify(packagePath('dist/cli/prisma-schemas.js'))};
    await projectSchemas().then(
      (all) => all.forEach(({ path, migrations }) => console.log(path, migrations)),
      (error) => console.log(error.message));`;
  const args = ['--input-type=module', '--eval', script];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: projectWith(files) });
  return stdout.trim().split('\n');
}

test.each([
  ['one file', { 'prisma/schema.prisma': MAIN }, ['prisma/schema.prisma prisma/migrations']],
  ['a file at the top', { 'schema.prisma': MAIN }, ['schema.prisma migrations']],
  [
    'files of any name',
    { 'prisma/main.prisma': MAIN, 'prisma/models/note.prisma': MODEL },
    ['prisma prisma/migrations'],
  ],
  [
    'a folder with the migrations beside it',
    { 'prisma/schema/main.prisma': MAIN, 'prisma/migrations/1_a/migration.sql': '' },
    ['prisma/schema prisma/migrations'],
  ],
  [
    'services, and not the schema of another app',
    { 'prisma/a/main.prisma': MAIN, 'prisma/b/schema.prisma': MAIN, 'prisma/schema.prisma': MAIN },
    ['prisma/a prisma/a/migrations', 'prisma/b prisma/b/migrations'],
  ],
  [
    'a service, and the schema of an app with loaders',
    { 'prisma/a/schema.prisma': MAIN, 'prisma/schema.prisma': LOADERS },
    ['prisma/a prisma/a/migrations', 'prisma/schema.prisma prisma/migrations'],
  ],
  [
    'what a config names, whatever it prints',
    {
      'prisma.config.ts': `console.log('{ hello'); export default { schema: 'db', migrations: { path: 'sql' } };`,
      'db/a.prisma': MAIN,
    },
    ['db sql'],
  ],
  [
    'the folder of a config as one schema',
    {
      'prisma.config.ts': `export default { schema: 'prisma' };`,
      'prisma/base/main.prisma': MAIN,
      'prisma/models/note.prisma': MODEL,
    },
    ['prisma prisma/migrations'],
  ],
])('finds %s', async (_, files, expected) => {
  expect(await found(files)).toEqual(expected);
});

test.each([
  [{}, /^There is no Prisma schema in /],
  [{ 'prisma.config.ts': `export default { schema: 'db' };` }, /the schema db, which is missing/],
  [{ 'prisma.config.ts': `throw new Error('No key');` }, /config cannot be loaded: No key/],
])('says why it finds none: %#', async (files, message) => {
  expect((await found(files))[0]).toMatch(message);
});

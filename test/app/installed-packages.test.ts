import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/paths.js';
import { node } from '../releases/project.js';
import { tempFolder } from '../support/cli.js';

const manifestOf = (folder) =>
  JSON.parse(readFileSync(packagePath(`${folder}package.json`), 'utf8'));

/** The step of a start that needs no database. */
const BUILD_SCHEMA = ['dist/cli/main.js', 'schema'];

const PROGRAM = `
  import { blog } from 'rowhouse/blog';
  import { startTestServer } from 'rowhouse/testing';
  const server = await startTestServer({ services: [blog] });
  try {
    const tenant = await server.createTenant();
    const data = { userName: 'ada', email: 'ada@example.com', password: 'sample password' };
    const create = 'mutation ($data: CreateUserInput!) { createUser(input: $data) { userName } }';
    const ask = (query) => tenant.ask(query, { data }, { token: server.adminToken });
    const answers = [await ask(create), await ask(create), await ask('{ users { totalCount } }')];
    console.log(JSON.stringify(answers));
  } finally {
    await server.close();
  }`;

/** Runs Node in a Rowhouse that has copies of its own of some packages, after `preload`. */
function runWith(args, { copies = [], preload = '' }) {
  const folder = tempFolder();
  const cwd = join(folder, 'rowhouse');
  symlinkSync(packagePath('node_modules'), join(folder, 'node_modules'));
  for (const path of ['dist', 'prisma', 'package.json']) {
    cpSync(packagePath(path), join(cwd, path), { recursive: true });
  }
  for (const path of copies) {
    const original = packagePath(`node_modules/${path.split('/').at(-1)}`);
    cpSync(original, join(cwd, 'node_modules', path), { recursive: true });
  }
  writeFileSync(join(cwd, 'preload.cjs'), preload);
  writeFileSync(join(cwd, 'main.js'), PROGRAM);
  const { ROWHOUSE_TEST_DATABASE_URL } = process.env;
  return node(['--require', './preload.cjs', ...args], {
    cwd,
    env: { ROWHOUSE_TEST_DATABASE_URL },
  });
}

test.each(['pg', 'pg-copy-streams', 'saxes'])(
  'a user gets the very version of %s that is tested',
  (name) => {
    expect(manifestOf('').dependencies[name]).toBe(manifestOf(`node_modules/${name}/`).version);
  },
);

test("works when its pg is not Prisma's", async () => {
  const copies = ['pg', 'pg/node_modules/pg-protocol'];
  expect(JSON.parse(await runWith(['main.js'], { copies }))).toMatchObject([
    { data: { createUser: { userName: 'ada' } } },
    { data: null, errors: [{ extensions: { code: 'CONFLICT' } }] },
    { data: { users: { totalCount: 1 } } },
  ]);
});

test("refuses to start when its graphql is not type-graphql's", async () => {
  await expect(runWith(BUILD_SCHEMA, { copies: ['graphql'] })).rejects.toThrow(
    'two copies of the package "graphql". Run: npm dedupe',
  );
});

test.each([
  ['collectFields', '(...args) => ({ fields: real(...args) })'],
  ['collectSubfields', '(s, f, v, type, nodes) => real(s, f, v, type, nodes.slice(0, 1))'],
])('refuses to start on a graphql whose %s has changed', async (name, changed) => {
  const preload = `const own = require('graphql/execution/collectFields.js');
    const real = own.${name};
    own.${name} = ${changed};`;
  await expect(runWith(BUILD_SCHEMA, { preload })).rejects.toThrow(
    /cannot work with graphql 16\.[\d.]+\. Run: npm install graphql@16\.15/,
  );
});

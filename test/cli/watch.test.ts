import { existsSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { freePort, isAlive } from '../../src/embedded/cluster.js';
import { clusterOf } from '../../src/embedded/home.js';
import { launch } from '../support/cli.js';
import { projectWith } from '../support/project.js';
import { eventually, request } from '../support/server.js';

const services = (greeting) => `
  import { defineService } from 'rowhouse';
  import { blog } from 'rowhouse/blog';
  import { Query } from 'type-graphql';
  class Greeter {
    greeting() { return ${greeting} + ' ' + process.pid; }
  }
  Query(() => String)(Greeter.prototype, 'greeting');
  export default [defineService({
    name: 'greeter', path: '/graphql', resolvers: [Greeter], database: blog.database,
    migrations: 'prisma/migrations', demo: { tenants: ['acme'], fill() {} },
  })];`;

test('serve --watch follows each change, outlives each mistake, and leaves nothing running', async () => {
  const build = 'node --check src/services.js && mkdir -p dist && cp src/services.js dist/';
  const cwd = projectWith({
    'package.json': JSON.stringify({
      type: 'module',
      rowhouse: { services: 'dist/services.js' },
      scripts: { build },
    }),
    'src/services.js': services(`'Hello'`),
    'prisma/migrations/1_first/migration.sql': 'CREATE TABLE one ();',
  });
  const port = await freePort();
  const watcher = launch(['serve', '--watch', '--demo'], { cwd, env: { PORT: String(port) } });
  const { output } = watcher;

  /** Writes the files, and waits until the watcher has said this. */
  async function save(files, outcome) {
    const from = output.stdout.length;
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(cwd, path)), { recursive: true });
      writeFileSync(join(cwd, path), text);
    }
    await eventually(() => expect(output.stdout.slice(from)).toMatch(outcome), 60_000);
  }
  async function greeting() {
    const headers = { 'x-tenant': 'acme' };
    const url = `http://127.0.0.1:${port}/graphql`;
    const { body } = await request(url, { headers, body: { query: '{ greeting }' } });
    return body.data?.greeting.split(' ') ?? body.errors;
  }

  await save({}, 'Rowhouse is ready.');
  const lockFile = join(clusterOf(join(cwd, '.rowhouse')), 'postmaster.pid');
  const postmaster = () => parseInt(readFileSync(lockFile, 'utf8'), 10);
  const [first, postgres] = [await greeting(), postmaster()];
  expect(first[0]).toBe('Hello');

  await save({ 'src/services.js': services('(') }, 'The build failed.');
  await eventually(() => expect(output.stderr).toContain('SyntaxError'));
  expect(await greeting()).toEqual(first);

  await save({ '.env': 'ROWHOUSE_RATE_LIMIT=many' }, 'ROWHOUSE_RATE_LIMIT must be a whole number');

  const migration = 'prisma/migrations/2_second/migration.sql';
  await save(
    { '.env': '', 'src/services.js': services(`'Hi'`), [migration]: 'DROP TABLE two;' },
    /Migration 2_second failed.*ready again/s,
  );
  await save({ [migration]: 'DROP TABLE one;' }, 'ready again');
  const [text, server] = await greeting();
  expect([text, postmaster()]).toEqual(['Hi', postgres]);

  expect((await watcher.stop()).status).toBe(0);
  expect(output.stdout.match(/Building…/g)).toHaveLength(4);
  expect([first[1], server, postgres].map(Number).filter(isAlive)).toEqual([]);
  expect(existsSync(lockFile)).toBe(false);
  expect(readdirSync(join(cwd, '.rowhouse/postgres-users'))).toEqual([]);
}, 120_000);

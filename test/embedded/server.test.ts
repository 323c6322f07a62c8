import { chmodSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execSync } from 'node:child_process';
import { postmasterOf } from '../../src/embedded/cluster.js';
import { clusterOf } from '../../src/embedded/home.js';
import { rowhouse, serve, tempFolder } from '../support/cli.js';
import { request } from '../support/server.js';

// Under root, PostgreSQL's account cannot enter this folder, and the data goes elsewhere.
const cwd = join(tempFolder(), 'my private blog');
const dataDir = join(cwd, '.rowhouse');
mkdirSync(cwd);
chmodSync(cwd, 0o700);

const postgresRuns = () => postmasterOf(clusterOf(dataDir)) !== undefined;
let server;

async function ask(slug, query) {
  return (
    await request(`${server.url}/graphql`, { headers: { 'x-tenant': slug }, body: { query } })
  ).body;
}
const titlesOf = async (slug) =>
  (await ask(slug, '{ posts { nodes { title } } }')).data.posts.nodes.map(({ title }) => title);
const logIn = (slug, name, password) =>
  ask(
    slug,
    `mutation { login(userName: "${name}", password: "${password}") { token user { role } } }`,
  );

// These tests are the steps of one story.
describe('in a folder of mode 0700 with spaces in its name', () => {
  afterAll(async () => {
    await server?.stop();
    rmSync(dirname(clusterOf(dataDir)), { recursive: true, force: true });
  });

  test('`serve --demo` starts from nothing, and prints a login and a curl line that work', async () => {
    server = await serve(['--demo'], { cwd });
    const { stdout } = server.output;
    expect(stdout).toContain(`${server.url}/playground`);
    expect(stdout).toMatch(/acme has a database of its own\.\n +globex has a schema in a/);
    expect(stdout).toMatch(/PostgreSQL {2}\d+, from \/.*bin\n/);
    expect(
      execSync(`${/curl .*/.exec(stdout)[0]} --silent --noproxy '*'`, { encoding: 'utf8' }),
    ).toContain('Rocket skates');

    const [, name, password] = /Sign in as (\S+), with the password (\S+)/.exec(stdout);
    expect((await logIn('globex', name, password)).data.login.user.role).toBe('ADMIN');
    const [acme, globex] = [await titlesOf('acme'), await titlesOf('globex')];
    expect(new Set([...acme, ...globex]).size).toBe(6);
    expect(statSync(cwd).mode & 0o777).toBe(0o700);
    expect(stdout).not.toContain(readFileSync(join(dataDir, 'admin-token'), 'utf8').trim());
  });

  test('commands work beside the running server', async () => {
    expect(await rowhouse(['tenant', 'create', 'initech'], { cwd })).toMatchObject({
      status: 0,
      stderr: '',
    });
    const add = [
      'blog',
      'add-user',
      'Ada',
      '--tenant',
      'initech',
      '--email',
      'ada@example.com',
      '--admin',
    ];
    expect(await rowhouse(add, { cwd, input: 'pass wörd 1\r\n' })).toEqual({
      status: 0,
      stdout: 'Added the admin "Ada".\n',
      stderr: '',
    });
    expect((await logIn('initech', 'ada', 'pass wörd 1')).data.login.user.role).toBe('ADMIN');
  });

  test('a port in use gives a clear message, and leaves the first server alone', async () => {
    const { port } = new URL(server.url);
    expect(await rowhouse(['serve'], { cwd, env: { PORT: port } })).toEqual({
      status: 1,
      stdout: '',
      stderr: `Port ${port} on 127.0.0.1 is in use. Set PORT or HOST to another.\n`,
    });
    expect(await titlesOf('acme')).toHaveLength(3);
  });

  test('data and tokens survive kill -9, of the server and of PostgreSQL', async () => {
    const { token } = (await logIn('initech', 'ada', 'pass wörd 1')).data.login;
    await server.stop('SIGKILL');
    server = await serve(['--demo'], { cwd });
    await server.stop('SIGKILL');
    process.kill(postmasterOf(clusterOf(dataDir)).pid, 'SIGKILL');
    server = await serve(['--demo'], { cwd });

    const headers = { authorization: `Bearer ${token}` };
    const { body } = await request(`${server.url}/graphql`, {
      headers,
      body: { query: '{ me { userName } }' },
    });
    expect(body).toEqual({ data: { me: { userName: 'Ada' } } });
    expect(await titlesOf('acme')).toHaveLength(3);
  });

  test('Ctrl-C stops PostgreSQL too, and a command starts it again for as long as it needs it', async () => {
    expect(await server.stop('SIGINT')).toMatchObject({ status: 0, stderr: '' });
    expect(postgresRuns()).toBe(false);
    const { stdout } = await rowhouse(['tenant', 'list', '--json'], { cwd });
    expect(JSON.parse(stdout).map(({ slug }) => slug)).toEqual(['acme', 'globex', 'initech']);
    expect(postgresRuns()).toBe(false);
  });
});

test('every mistake in the settings is reported at once, without their values', async () => {
  const folder = tempFolder();
  writeFileSync(
    join(folder, '.env'),
    'NODE_ENV=production\nROWHOUSE_SECRET=hunter2\nDATABASE_URL=mysql://hunter2\n',
  );
  const { status, stderr } = await rowhouse(['serve'], { cwd: folder, env: { PORT: 'eighty' } });
  expect([status, stderr.match(/(?<=^ {2})\w+/gm)]).toEqual([
    1,
    ['DATABASE_URL', 'PORT', 'ROWHOUSE_SECRET', 'ROWHOUSE_ADMIN_TOKEN'],
  ]);
  expect(stderr).not.toContain('hunter2');
});

test('--demo is refused in production', async () => {
  const env = {
    NODE_ENV: 'production',
    ROWHOUSE_SECRET: 's'.repeat(32),
    ROWHOUSE_ADMIN_TOKEN: 't'.repeat(32),
  };
  expect(await rowhouse(['serve', '--demo'], { env })).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('refused in production'),
  });
});

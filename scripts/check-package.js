// Uses the tarball as a user would: installed without scripts, outside the checkout.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readdirSync } from 'node:fs';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { root } from './fingerprint.js';

const SHIPPED = /^(dist|docs|prisma|examples\/tasks)\/|^(package\.json|README\.md|LICENSE)$/;
const QUIET = ['--no-audit', '--no-fund', '--loglevel=error'];
const env = {
  ...process.env,
  npm_config_prefer_offline: 'true',
  CI: 'true',
  PORT: '0',
  DATABASE_URL: undefined,
  ROWHOUSE_DATA_DIR: undefined,
};

function run(cwd, command, ...args) {
  const stdio = ['ignore', 'pipe', 'inherit'];
  return execFileSync(command, args, { cwd, env, stdio, encoding: 'utf8', timeout: 300_000 });
}

/** Packing builds anew, which in the checkout would disturb whatever else runs there. */
function packCopy(copy) {
  const filter = (path) => !/^(node_modules|dist|\.git|\.rowhouse)$/.test(basename(path));
  cpSync(root, copy, { recursive: true, filter });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  return JSON.parse(run(copy, 'npm', 'pack', '--json'));
}

/** Starts `serve --demo`, and calls `use` with the address and the query of the `curl` line that it prints. */
async function withDemo(cwd, use) {
  const server = spawn('node_modules/.bin/rowhouse', ['serve', '--demo'], {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 120_000,
  });
  const exited = once(server, 'exit');
  try {
    let output = '';
    for await (const text of server.stdout.iterator({ destroyOnReturn: false })) {
      const [, url, body] = /curl (\S+) .* -d '(.*)'\n/.exec((output += text)) ?? [];
      if (url) return await use(url, JSON.parse(body).query);
    }
    throw new Error(`The server did not start in ${cwd}.`);
  } finally {
    server.kill();
    await exited;
  }
}

async function ask(url, query, token) {
  const headers = { 'content-type': 'application/json', 'x-tenant': 'acme' };
  if (token) headers.authorization = `Bearer ${token}`;
  return (await fetch(url, { method: 'POST', headers, body: JSON.stringify({ query }) })).json();
}

const folder = mkdtempSync(join(tmpdir(), 'rowhouse-package-'));
const [user, project] = [join(folder, 'user'), join(folder, 'own project')];
try {
  // Under root, PostgreSQL's account must be able to pass through.
  chmodSync(folder, 0o711);
  const [packed] = packCopy(join(folder, 'source'));
  const strays = packed.files.filter(({ path }) => !SHIPPED.test(path));
  assert.deepEqual(strays, []);

  mkdirSync(user);
  writeFileSync(join(user, 'package.json'), '{}');
  run(
    user,
    'npm',
    'install',
    '--ignore-scripts',
    ...QUIET,
    join(folder, 'source', packed.filename),
  );
  const installed = readdirSync(join(user, 'node_modules'), { recursive: true });
  assert.deepEqual(
    installed.filter((file) => /^initdb(\.exe)?$/.test(basename(file))),
    [],
  );
  assert.ok(!installed.some((file) => /^(react|@apollo\/client|esbuild)$/.test(file)));
  assert.ok(installed.includes('rowhouse/dist/console/LICENSES.txt'));
  await withDemo(user, async (url, query) => {
    assert.ok((await ask(url, query)).data.posts.nodes.length > 0);
    for (const path of ['/admin/console', '/admin/console?file=main.js', '/playground/start.js']) {
      assert.equal((await fetch(new URL(path, url), { method: 'HEAD' })).status, 200);
    }
  });
  console.log(`${packed.filename} installs without a PostgreSQL of its own, and serves the blog.`);

  run(user, 'node_modules/.bin/rowhouse', 'init', project);
  const files = readdirSync(join(project, 'node_modules'), { recursive: true });
  for (const name of ['graphql', 'type-graphql']) {
    const copies = files.filter((file) => `node_modules/${file}`.endsWith(`node_modules/${name}`));
    assert.deepEqual(copies, [name]);
  }
  run(project, 'npm', 'test');
  await withDemo(project, async (url, login) => {
    const { token } = (await ask(url, login)).data.login;
    const { data } = await ask(url, '{ tasks { nodes { subtasks { id } } } }', token);
    assert.equal(data.tasks.nodes[0].subtasks.length, 2);
  });
  console.log(
    'The project of `rowhouse init` passes its tests, and serves its tasks after a sign-in.',
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}

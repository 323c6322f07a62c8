// Installs and builds what is missing or out of date, so that `npm start` needs nothing first.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { STAMP, fingerprint, hashOf, root } from './fingerprint.js';

const INSTALLED = 'node_modules/.rowhouse-installed';

function holds(file, text) {
  return existsSync(file) && readFileSync(file, 'utf8') === text;
}

function run(command, args) {
  const shell = process.platform === 'win32' && command === 'npm';
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Rowhouse needs Node 20.19 or later. This is ${process.versions.node}.`);
  process.exit(1);
}
process.chdir(root);

// npm writes its own record last, so an interrupted installation has none.
const lock = hashOf(['package-lock.json']);
const complete = ['.package-lock.json', 'typescript'].every((f) => existsSync(`node_modules/${f}`));
if (!complete || (existsSync(INSTALLED) && !holds(INSTALLED, lock))) {
  console.error('Installing packages…');
  const quiet = ['--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', ['ci', '--include=dev', '--ignore-scripts', ...quiet]);
}
if (!holds(INSTALLED, lock)) writeFileSync(INSTALLED, lock);

if (!holds(STAMP, fingerprint()) || !existsSync('src/services/blog/generated')) {
  console.error('Building…');
  run(process.execPath, ['scripts/build.js']);
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../src/paths.js';
import { eventually } from './server.js';

const MAIN = packagePath('dist/cli/main.js');
// What decides which PostgreSQL an embedded server runs.
const { PATH, HOME, XDG_CACHE_HOME, ROWHOUSE_POSTGRES_BIN } = process.env;
const running = new Set();
const folders = [];

afterAll(async () => {
  await Promise.all([...running].map((child) => child.stop()));
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** Removed after the file's tests. PostgreSQL's account can pass through it. */
export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'rowhouse-'));
  chmodSync(folder, 0o711);
  folders.push(folder);
  return folder;
}

/** Starts the built `rowhouse` command, with no settings but those given. */
export function launch(args, { env, cwd = tempFolder(), input = '' } = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd,
    env: { PATH, HOME, XDG_CACHE_HOME, ROWHOUSE_POSTGRES_BIN, PORT: '0', ...env },
    timeout: 180_000,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  child.stdin.on('error', () => {}).end(input);
  const handle = {
    output,
    pid: child.pid,
    exited: once(child, 'close').then(([status]) => {
      running.delete(handle);
      return { status, ...output };
    }),
    stop: (signal = 'SIGTERM') => (child.kill(signal), handle.exited),
  };
  running.add(handle);
  return handle;
}

/** Runs a command to its end: `{ status, stdout, stderr }`. */
export const rowhouse = (args, options) => launch(args, options).exited;

/** `rowhouse serve` in a process of its own, once it listens. */
export async function serve(args = [], options = {}) {
  const handle = launch(['serve', ...args], options);
  const url = await eventually(
    () => (running.has(handle) ? /http:\/\/127\.0\.0\.1:\d+/.exec(handle.output.stdout)[0] : null),
    60_000,
  );
  if (!url) throw new Error(`The server did not start: ${handle.output.stderr}`);
  return { ...handle, url };
}

// The two children of `serve --watch`: the project's build, and the server.
import { fork, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { codeOf } from '../../errors.js';
import { packagePath } from '../../paths.js';

/** For requests in flight. A server that is caught in a loop would never end by itself. */
const GRACE_MS = 10_000;
const WINDOWS = process.platform === 'win32';

/** Runs `npm run build` with its output shown, and says whether it succeeded. */
export async function build(signal: AbortSignal): Promise<boolean> {
  // In a process group of its own, since npm does not pass a signal on to all that a script starts.
  const child = spawn('npm', ['run', '--silent', 'build'], {
    stdio: ['ignore', 'inherit', 'inherit'],
    detached: !WINDOWS,
    shell: WINDOWS,
  });
  const end = (): void => killTree(child);
  signal.addEventListener('abort', end);
  try {
    await once(child, 'exit');
    return child.exitCode === 0;
  } finally {
    signal.removeEventListener('abort', end);
  }
}

function killTree({ pid }: ChildProcess): void {
  if (!pid) return;
  try {
    if (WINDOWS) spawn('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore' });
    else process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (codeOf(error) !== 'ESRCH') throw error;
  }
}

/** `rowhouse serve` in a process of its own, since a process cannot load a module anew. */
export class ServerProcess {
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;
  #stopping = false;

  constructor(flags: readonly string[], on: { ready(welcome: string): void; ended(): void }) {
    this.#child = fork(packagePath('dist/cli/main.js'), ['serve', '--watched', ...flags], {
      execArgv: [...process.execArgv, '--enable-source-maps'],
    });
    this.#child.on('message', (welcome) => typeof welcome === 'string' && on.ready(welcome));
    this.#exited = new Promise((done) => this.#child.on('exit', done).on('error', done));
    void this.#exited.then(() => this.#stopping || on.ended());
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    if (this.#child.connected) this.#child.disconnect();
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), GRACE_MS);
    await this.#exited;
    clearTimeout(timer);
  }
}

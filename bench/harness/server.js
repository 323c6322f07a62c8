import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../dist/embedded/cluster.js';
import { NODE, benchPath } from './install.js';

const START_MS = 60_000;

/** Starts a contestant in production mode, in a process of its own, with its output in a file. */
export async function startServer(lab, name, { script, args = [], env, cwd = lab.folder }) {
  const port = await freePort();
  const logFile = join(lab.folder, `${name}.log`);
  const log = openSync(logFile, 'w');
  const child = fork(script, args, {
    cwd,
    execPath: NODE,
    execArgv: ['--expose-gc', '--import', benchPath('harness/probe.js')],
    env: { ...env, NODE_ENV: 'production', PORT: port },
    stdio: ['ignore', log, log, 'ipc'],
  });
  closeSync(log);
  lab.children.add(child);
  const server = new Server(name, port, child, logFile);
  await server.whenListening();
  return server;
}

class Server {
  #child;
  #logFile;
  #exited;

  constructor(name, port, child, logFile) {
    this.name = name;
    this.port = port;
    this.#child = child;
    this.#logFile = logFile;
    this.#exited = once(child, 'exit');
  }

  async whenListening() {
    const url = `http://127.0.0.1:${this.port}/readyz`;
    for (const began = Date.now(); Date.now() - began < START_MS; await sleep(100)) {
      if (this.#child.exitCode !== null) break;
      const response = await fetch(url).catch(() => undefined);
      if (response && response.status < 500) return;
    }
    throw this.failure('did not start');
  }

  /** The data of one answer. An error in it is thrown. */
  async ask({ path = '/graphql', ...request }) {
    const response = await fetch(`http://127.0.0.1:${this.port}${path}`, {
      method: 'POST',
      headers: headersOf(request),
      body: bodyOf(request),
    });
    const text = await response.text();
    const { data, errors } = response.ok ? JSON.parse(text) : {};
    if (errors || !data) throw this.failure(`answered ${response.status} ${text.slice(0, 500)}`);
    return data;
  }

  /** Asks probe.js. */
  async probe(question, argument) {
    this.#child.send({ question, argument }, () => undefined);
    const [message] = await Promise.race([once(this.#child, 'message'), this.#exited]);
    if (message?.constructor !== Object) throw this.failure('has ended');
    return message.answer;
  }

  async stop() {
    this.#child.kill();
    await this.#exited;
  }

  /** An error with the end of the log, which is about to be deleted. */
  failure(what) {
    const lines = readFileSync(this.#logFile).subarray(-1e6).toString().split('\n');
    const notable = lines.filter((line) => line && !line.includes('"level":30')).slice(-20);
    return new Error([`${this.name} ${what}`, ...notable].join('\n'));
  }
}

export function bodyOf({ query, variables, more }) {
  return JSON.stringify({ query, variables, ...more });
}

export function headersOf({ tenant, token }) {
  return {
    'content-type': 'application/json',
    'x-tenant': tenant,
    ...(token && { authorization: `Bearer ${token}` }),
  };
}

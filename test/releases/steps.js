// Takes the steps of a visit: command lines and HTTP requests. The release and today's code get the same.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { node } from './project.js';

/** `place` is `{ root, cwd, env }`. Resolves to the output, which is parsed if the line has `--json`. */
export async function run({ root, cwd, env }, { line, input }) {
  const output = await node([join(root, 'dist/cli/main.js'), ...line.split(' ')], {
    cwd,
    env,
    input,
  });
  return line.includes('--json') ? JSON.parse(output) : output;
}

/** Through `node:http`, since `fetch` drops a Host header. */
export async function send(url, { route, headers, body, wanted = [] }) {
  const [method, path] = route.split(' ');
  const json = typeof body === 'object';
  const sent = request(url + path, {
    method,
    agent: false,
    headers: { ...(json && { 'content-type': 'application/json' }), ...headers },
  });
  const [response] = await once(sent.end(json ? JSON.stringify(body) : body), 'response');
  const answer = await text(response);
  const type = response.headers['content-type']?.split(';')[0];
  return {
    status: response.statusCode,
    ...Object.fromEntries(wanted.map((name) => [name, response.headers[name]])),
    ...(type?.endsWith('json') ? { body: JSON.parse(answer) } : type && { type }),
  };
}

/** Runs `rowhouse serve --demo` for as long as `body` takes. */
export async function whileServing({ root, cwd, env }, body) {
  const child = spawn(process.execPath, [join(root, 'dist/cli/main.js'), 'serve', '--demo'], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 240_000,
  });
  const exited = once(child, 'close');
  try {
    const url = await new Promise((resolve, reject) => {
      let output = '';
      child.stdout.on('data', (chunk) => {
        const found = /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec((output += chunk));
        if (found) resolve(found[0]);
      });
      exited.then(() => reject(new Error(`The server did not start: ${output}`)), reject);
    });
    return await body(url);
  } finally {
    child.kill();
    await exited;
  }
}

/** The types in place of the values, for an answer with ids, times or wording of its own. */
export function shapeOf(value, key) {
  if (key === 'code' || key === 'field' || key === 'status') return value;
  if (Array.isArray(value)) return value.map((item) => shapeOf(item));
  if (value === null || typeof value !== 'object') return value === null ? null : typeof value;
  return Object.fromEntries(Object.entries(value).map(([name, own]) => [name, shapeOf(own, name)]));
}

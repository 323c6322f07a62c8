import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';

/** Somebody ended the program, and so wants no other tried in its place. */
export class InterruptedError extends Error {}

/**
 * Runs a program to its end and gives its output, or throws with the last of its complaints.
 * It must not block: a lock that its holder does not keep fresh is taken for abandoned.
 */
export async function run(
  program: string,
  args: readonly string[],
  options: SpawnOptions = {},
): Promise<string> {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => (output[name] += text));
  }
  const [status, signal] = (await once(child, 'close')) as [number | null, string | null];
  if (status === 0) return output.stdout;
  if (signal === 'SIGINT' || status === 130) {
    throw new InterruptedError(`${program} was interrupted.`);
  }
  const lastLines = (output.stderr || output.stdout).trim().split('\n').slice(-8).join('\n');
  throw new Error(lastLines || `${program} ended with ${signal ?? status}.`);
}

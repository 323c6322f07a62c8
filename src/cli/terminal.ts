import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { InvalidArgumentError } from 'commander';
import stringWidth from 'string-width';
import { toJson } from '../json.js';
import { PLACEMENTS, type Placement } from '../tenants/tenant.js';

export interface Reporting {
  json?: boolean;
}

export const JSON_OPTION = ['--json', 'print JSON'] as const;

/** A longer cell is printed whole, but does not widen the other rows. */
const MAX_PADDED_WIDTH = 80;

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function report({ json }: Reporting, value: unknown, text: string): void {
  print(json ? toJson(value, 2) : text);
}

export function table(
  head: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): string {
  const lines = [head, ...rows].map((row) =>
    row.map((cell) => ({ text: String(cell), width: stringWidth(String(cell)) })),
  );
  const widths = head.map((_, i) =>
    lines.reduce((most, row) => Math.max(most, Math.min(row[i]?.width ?? 0, MAX_PADDED_WIDTH)), 0),
  );
  return lines
    .map((row) =>
      row
        .map(({ text, width }, i) => text + ' '.repeat(Math.max(0, (widths[i] ?? 0) - width)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text))
    throw new InvalidArgumentError('Expected a whole number from 1 up.');
  return Number(text);
}

export function placementOf(text: string): Placement {
  const placement = PLACEMENTS.find((name) => name === text.toUpperCase());
  if (!placement) throw new InvalidArgumentError('Expected database or schema.');
  return placement;
}

/** Shows a bar while `action` runs, if standard error is a terminal. */
export async function withProgress<T>(
  action: (progress: (done: number, total: number) => void) => Promise<T>,
): Promise<T> {
  const { SingleBar } = await import('cli-progress');
  const bar = new SingleBar({
    format: '{bar} {percentage}%',
    clearOnComplete: true,
    linewrap: true,
  });
  let started = false;
  try {
    return await action((done, total) => {
      if (!started) bar.start(total, done);
      started = true;
      bar.setTotal(total);
      bar.update(done);
    });
  } finally {
    bar.stop();
  }
}

export async function ask(prompt: string, hidden = false): Promise<string> {
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  const output = hidden ? silence : process.stderr;
  const reader = createInterface({ input: process.stdin, output, terminal: true });
  const cancelled = new AbortController();
  reader.once('close', () => cancelled.abort());
  if (hidden) process.stderr.write(prompt);
  try {
    return await reader.question(prompt, { signal: cancelled.signal });
  } finally {
    if (hidden) process.stderr.write('\n');
    reader.close();
  }
}

export async function readSecret(prompt: string): Promise<string> {
  if (process.stdin.isTTY) return ask(prompt, true);
  const text = new TextDecoder('utf-8', { fatal: true }).decode(await buffer(process.stdin));
  return text.replace(/\r?\n$/, '');
}

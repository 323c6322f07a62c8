import { createRequire } from 'node:module';
import { pino, type DestinationStream, type Logger } from 'pino';
import type { PinoPretty } from 'pino-pretty';
import { codeOf, messageOf } from './errors.js';

export type Log = Logger;

/** JSON lines, or readable ones on a terminal in development. */
export function createLog(
  config: { production: boolean; logLevel: string },
  to: 'stdout' | 'stderr' | DestinationStream,
): Log {
  const options = { level: config.logLevel, serializers: { err: describeError } };
  if (typeof to !== 'string') return pino(options, to);
  const { fd, isTTY } = process[to];
  if (isTTY && !config.production) {
    const pretty = createRequire(import.meta.url)('pino-pretty') as typeof PinoPretty;
    const style = { singleLine: true, ignore: 'pid,hostname', destination: fd, sync: true };
    return pino(options, pretty(style));
  }
  // That of a command or a script, which says little.
  if (to === 'stderr') return pino(options, pino.destination({ fd, sync: true }));
  // A write for each line would cost a system call for each operation. The rest is flushed at exit.
  return pino(options, pino.destination({ fd, sync: false, minLength: 8192, periodicFlush: 100 }));
}

/** Leaves out an error's other properties: PostgreSQL's `detail`, for one, quotes whole rows. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  // Prisma prints a rejected call's arguments above the last line of its message.
  const lines = messageOf(error).trim().split('\n');
  return {
    type: error.name,
    code: codeOf(error),
    message: error.name.startsWith('Prisma') ? lines.at(-1) : lines.join('\n'),
    stack: error.stack?.match(/^ {4}at .*/gm)?.join('\n'),
    cause: error.cause instanceof Error ? describeError(error.cause) : undefined,
  };
}

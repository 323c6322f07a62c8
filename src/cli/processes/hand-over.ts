import type { Worker } from 'node:cluster';

interface Handle {
  close(): void;
}

/**
 * `node:cluster` accepts a connection, sends it to a worker, and keeps it open until that one answers.
 * If the worker dies first, the client would wait for ever. Each worker is sent one at a time.
 */
export function closeUnansweredOnExit({ process: child }: Worker): void {
  let unanswered: Handle | undefined;
  const send = child.send.bind(child) as (...args: unknown[]) => boolean;
  child.send = (message: { act?: string }, ...rest: unknown[]): boolean => {
    if (message.act === 'newconn') unanswered = rest[0] as Handle;
    return send(message, ...rest);
  };
  // Before Node's own listener, which sends the next connection.
  child.prependListener('internalMessage', (message: object) => {
    if ('accepted' in message) unanswered = undefined;
  });
  child.once('close', () => unanswered?.close());
}

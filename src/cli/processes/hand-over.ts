import type { Worker } from 'node:cluster';

interface Handle {
  close(): void;
}

/**
 * `node:cluster` accepts a connection, sends it to a worker, and keeps it open until a worker takes it.
 * Its client would wait for ever if that worker dies first, or declines it when no other listens any more.
 * Each worker is sent one at a time.
 */
export function closeUntaken({ process: child }: Worker, areAllStopping: () => boolean): void {
  let unanswered: Handle | undefined;
  const send = child.send.bind(child) as (...args: unknown[]) => boolean;
  child.send = (message: { act?: string }, ...rest: unknown[]): boolean => {
    if (message.act === 'newconn') unanswered = rest[0] as Handle;
    return send(message, ...rest);
  };
  // Before Node's own listener, which sends the next connection.
  child.prependListener('internalMessage', (message: { accepted?: boolean }) => {
    if (message.accepted === undefined) return;
    unanswered = undefined;
    // Node then closes its own end.
    message.accepted ||= areAllStopping();
  });
  child.once('close', () => unanswered?.close());
}

import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { RowhouseError } from '../errors.js';
import type { Context } from './context.js';
import { Operation } from './operation.js';

type Argon2 = typeof import('@node-rs/argon2');

const MAX_WAITING_FOR_TENANT = 100;
const FREE_FAILURES = 5;
const MAX_PAUSE_MS = 60_000;

// Two of libuv's four threads, so that files and name lookups go on. Each tenant queues by
// itself first, so that a flood of its logins delays another's by a hash or two.
const threads = pLimit(2);
const tenantQueues = new Map<string, ReturnType<typeof pLimit>>();
const failures = new LRUCache<string, { count: number; until: number }>({
  max: 50_000,
  ttl: 15 * 60_000,
});
let decoy: string | undefined;

/** Argon2id, with the library's defaults: 19 MiB and two passes. */
export function hashPassword(context: Context, password: string): Promise<string> {
  return inTurn(context, ({ hash }) => hash(password.normalize('NFKC')));
}

/**
 * Takes as long for a user who does not exist, or has no password. After five failures in a row
 * for a name, each further one doubles a pause in which that name gets no try. So `name` must be the
 * same for every spelling that finds one user.
 */
export function verifyPassword(
  context: Context,
  attempt: { name: string; password: string; hash: string | null | undefined },
): Promise<boolean> {
  const name = Buffer.from(attempt.name).toString('utf8', 0, 200);
  const key = `${context.tenant.id} ${Operation.of(context).service.name} ${name}`;
  return inTurn(context, async ({ hash, verify }) => {
    const retryAfter = Math.ceil(((failures.get(key)?.until ?? 0) - Date.now()) / 1000);
    if (retryAfter > 0) {
      const message = `Too many failed attempts. Try again in ${retryAfter} s.`;
      throw new RowhouseError('RATE_LIMITED', message, { retryAfter });
    }
    const stored = attempt.hash ?? (decoy ??= await hash(randomUUID()));
    if (await verify(stored, attempt.password.normalize('NFKC'))) {
      failures.delete(key);
      return true;
    }
    const count = (failures.get(key)?.count ?? 0) + 1;
    const pause = count < FREE_FAILURES ? 0 : 1000 * 2 ** (count - FREE_FAILURES);
    failures.set(key, { count, until: Date.now() + Math.min(pause, MAX_PAUSE_MS) });
    return false;
  });
}

function inTurn<T>(context: Context, work: (argon2: Argon2) => Promise<T>): Promise<T> {
  const { id } = context.tenant;
  return context.withoutConnection(async () => {
    // A native module, which a program without passwords need not have.
    const argon2 = await import('@node-rs/argon2');
    const queue = tenantQueues.get(id) ?? pLimit(2);
    if (queue.pendingCount >= MAX_WAITING_FOR_TENANT) {
      throw new RowhouseError('OVERLOADED', 'Too many passwords are waiting to be checked.');
    }
    tenantQueues.set(id, queue);
    try {
      return await queue(() =>
        threads(() => {
          context.signal.throwIfAborted();
          return work(argon2);
        }),
      );
    } finally {
      if (queue.pendingCount === 0 && queue.activeCount <= 1) tenantQueues.delete(id);
    }
  });
}

import { lock } from 'proper-lockfile';

/**
 * Runs `action` while no other process holds the lock `path`. The holder may be installing
 * PostgreSQL, so the others wait for half an hour. The lock of one that died frees itself.
 */
export async function exclusively<T>(path: string, action: () => Promise<T>): Promise<T> {
  const unlock = await lock(path, {
    lockfilePath: path,
    realpath: false,
    retries: { retries: 18_000, factor: 1, minTimeout: 100 },
  });
  try {
    return await action();
  } finally {
    await unlock();
  }
}

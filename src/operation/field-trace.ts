import { AsyncLocalStorage } from 'node:async_hooks';

// Entered in development only: once it is in use, every promise in the process costs more.
const field = new AsyncLocalStorage<string>();

/** Marks the statements that `resolve` causes as those of a field, such as `Post.author`. */
export function asField<T>(name: string, resolve: () => T): T {
  return field.run(name, () => {
    const value = resolve();
    // A Prisma call starts only when it is awaited, which would be outside the mark.
    return (
      isThenable(value) ? new Promise((done, fail) => void value.then(done, fail)) : value
    ) as T;
  });
}

export function currentField(): string | undefined {
  return field.getStore();
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

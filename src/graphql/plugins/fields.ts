import type { GraphQLRequestExecutionListener } from '@apollo/server';
import { isPromise } from 'graphql/jsutils/isPromise.js';
import type { Context } from '../../operation/context.js';
import type { Intercept } from '../engine/run-steps.js';

type Done = (error: Error | null, value?: unknown) => void;

/** Calls `willResolveField` around each resolver. Fields that outlast their request are not told. */
export function fieldHooks(
  listeners: readonly GraphQLRequestExecutionListener<Context>[],
  isOver: () => boolean,
): Intercept | undefined {
  const watching = listeners.filter((listener) => listener.willResolveField !== undefined);
  if (watching.length === 0) return undefined;
  return (resolve, source, args, contextValue, info) => {
    const introspects = info.fieldName.startsWith('__') || info.parentType.name.startsWith('__');
    if (introspects || isOver()) return resolve(source, args, contextValue, info);
    const call = { source, args: args as object, contextValue: contextValue as Context, info };
    const ends = watching.map((listener) => listener.willResolveField?.(call)).reverse();
    const done: Done = (error, value) => {
      if (isOver()) return;
      for (const end of ends) if (typeof end === 'function') end(error, value);
    };
    let value: unknown;
    try {
      value = resolve(source, args, contextValue, info);
    } catch (error) {
      done(error as Error);
      throw error;
    }
    return tellWhenSettled(value, done);
  };
}

/** In the value's own chain, so that a hook that throws fails its field, and not the process. */
function tellWhenSettled(value: unknown, done: Done): unknown {
  if (isPromise(value)) {
    return Promise.resolve(value).then(
      (resolved) => tellWhenSettled(resolved, done),
      (error: unknown) => {
        done(error as Error);
        throw error;
      },
    );
  }
  if (!Array.isArray(value) || !value.some(isPromise)) {
    done(null, value);
    return value;
  }
  // A failed item fails only itself, so the list goes on as it is.
  return Promise.all(value as unknown[]).then(
    (items) => (done(null, items), items),
    (error: unknown) => (done(error as Error), value as unknown[]),
  );
}

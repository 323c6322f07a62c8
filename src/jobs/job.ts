import type { Context } from '../operation/context.js';
import { Operation } from '../operation/operation.js';
import type { JobDefinition } from './definition.js';
import { Outbox } from './outbox.js';

export interface Job<C extends Context = Context, Payload = unknown> extends JobDefinition<
  C,
  Payload
> {
  /** The job runs if, and only if, this unit of work commits. The payload travels as JSON. */
  enqueue(context: Context, payload: Payload): Promise<void>;
}

/** List the job in its service's `jobs`. A long job enqueues its own next step. */
export function defineJob<C extends Context, Payload>(
  definition: JobDefinition<C, Payload>,
): Job<C, Payload> {
  return {
    ...definition,
    async enqueue(context, payload) {
      const operation = Operation.of(context);
      await operation.feature(Outbox).add(operation, definition.name, payload);
    },
  };
}

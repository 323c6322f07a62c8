import { toJson } from '../json.js';
import type { Context } from '../operation/context.js';
import { Operation } from '../operation/operation.js';
import { settlesWithin } from '../time.js';
import { EventBus } from './bus.js';
import { Feed } from './feed.js';

/** An event within one tenant and service. `key` narrows it further, to one row for example. */
export interface TenantEvent<Payload> {
  /** Goes out after the commit, and not at all after a rollback. */
  publish(context: Context, payload: Payload, options?: { key?: string }): void;
  /** For the `subscribe` option of `@Subscription`. `first` comes before any event. */
  subscribe(context: Context, options?: { key?: string; first?: Payload }): AsyncIterable<Payload>;
}

const MAX_PAYLOAD_LENGTH = 8000;
/** So long a reply waits for its events to be stored. They still go out if it takes longer. */
const SEND_MS = 250;

const lastEvents = new WeakSet<Context>();

/** Payloads travel as JSON. Send ids: each subscriber's resolver reads the rows with its own rights. */
export function defineEvent<Payload>(name: string): TenantEvent<Payload> {
  const topicOf = ({ tenant, service }: Operation, key = ''): string =>
    JSON.stringify([tenant.id, service.name, name, key]);
  return {
    publish(context, value, options) {
      const operation = Operation.of(context);
      const payload = toJson(value ?? null);
      if (payload.length > MAX_PAYLOAD_LENGTH) {
        throw new Error(
          `The event "${name}" has more than ${MAX_PAYLOAD_LENGTH} characters. Send ids.`,
        );
      }
      context.afterCommit(() => {
        const sent = operation
          .feature(EventBus)
          .send({ topic: topicOf(operation, options?.key), payload });
        sent.catch((err: unknown) =>
          context.log.warn({ err, event: name }, 'An event may be lost'),
        );
        return settlesWithin(sent, SEND_MS);
      });
    },
    subscribe(context, options) {
      const operation = Operation.of(context);
      return new Feed(
        operation.feature(EventBus),
        topicOf(operation, options?.key),
        options?.first,
      );
    },
  };
}

/** In a subscription's resolver: makes this event the last. */
export function endSubscription(context: Context): void {
  lastEvents.add(context);
}

export function isLastEvent(context: Context): boolean {
  return lastEvents.has(context);
}

import type { IncomingHttpHeaders } from 'node:http';
import type { Credentials, Viewer } from '../operation/context.js';
import type { Mutation } from '../operation/feature.js';

/** What tells the sender of a key from other callers. */
export interface Sender {
  /** Stays the same from one try to the next. Two callers may share it, unless `identified`. */
  account: unknown;
  /** Whether the viewer has an id. */
  identified: boolean;
  name: string | null;
  /** All that `authenticate` had to go by. It can change between two tries of one caller. */
  signIn: unknown;
  headers: IncomingHttpHeaders;
  /** Without a viewer, the resolvers themselves may tell callers apart: by these headers. */
  consulted(): string[];
}

/** The first counts by its claims, which outlast a renewal. The others may differ for each try. */
const UNSTEADY = ['authorization', 'x-request-id', 'traceparent', 'tracestate', 'idempotency-key'];

/**
 * A service may tell its callers apart by any header, so this notes those that it reads. Call it
 * before the unit of work, and its result once the viewer is known.
 */
export function watchSender({ report, credentials }: Mutation): (viewer: Viewer | null) => Sender {
  const { headers } = report.caller;
  const subject = subjectOf(credentials);
  const byAuthenticate = new Set<string>();
  const byResolvers = new Set<string>();
  let read = byAuthenticate;
  report.caller = {
    ...report.caller,
    headers: new Proxy(headers, {
      get(target, name): unknown {
        if (typeof name === 'string' && !UNSTEADY.includes(name)) read.add(name);
        return Reflect.get(target, name);
      },
    }),
  };

  return (viewer) => {
    // For good: a further attempt must not count what the resolvers of an earlier one have read.
    read = byResolvers;
    const id = idOf(viewer);
    const name = viewer?.name ?? null;
    return {
      account: [credentials.operator, id === undefined ? (subject ?? { name }) : { id }],
      identified: id !== undefined,
      name,
      signIn: [subject ?? credentials, valuesOf(headers, [...byAuthenticate])],
      headers,
      consulted: () => (viewer ? [] : [...byResolvers]),
    };
  };
}

export function valuesOf(headers: IncomingHttpHeaders, names: string[]): Record<string, unknown> {
  return Object.fromEntries(names.map((name) => [name, headers[name]]));
}

/** An identity provider's other claims, such as `exp` and `jti`, change with each refresh. */
function subjectOf({ identity }: Credentials): object | undefined {
  return identity?.sub ? { iss: identity.iss, sub: identity.sub } : undefined;
}

function idOf(viewer: Viewer | null): string | undefined {
  const id = viewer && 'id' in viewer ? viewer.id : undefined;
  const usable = typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint';
  return usable ? String(id) : undefined;
}

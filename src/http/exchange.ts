import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Reply } from '../graphql/reply.js';
import { toJson } from '../json.js';
import { callerOf, type Caller } from '../operation/caller.js';

/** The caller of an HTTP request. It has gone if the connection closes before the reply is sent. */
export function httpCaller(request: FastifyRequest, { raw }: FastifyReply): Caller {
  const caller = callerOf(request.headers, request.id);
  const listeners = new Set<() => void>();
  raw.once('close', () => listeners.forEach((listener) => listener()));
  caller.onGone = (listener) => {
    if (raw.destroyed) listener();
    listeners.add(listener);
    return () => listeners.delete(listener);
  };
  return caller;
}

export function sendReply(response: FastifyReply, reply: Reply): FastifyReply {
  return setStatus(response, reply).type('application/json').send(toJson(reply.result));
}

export function setStatus(
  response: FastifyReply,
  { status, retryAfter }: Omit<Reply, 'result'>,
): FastifyReply {
  if (retryAfter) response.header('retry-after', retryAfter);
  if (status === 401) response.header('www-authenticate', 'Bearer');
  return response.status(status);
}

/** One address serves all tenants and viewers, which these tell apart. */
const WHO_IS_ASKING = ['x-tenant', 'authorization', 'cookie'];

/** Adds a service's own headers. A reply that they let caches keep gets a `Vary` that keeps it apart. */
export function addHeaders(
  response: FastifyReply,
  headers: Iterable<[string, string]> | undefined,
  requiredHeaders: readonly string[] = [],
): FastifyReply {
  if (!headers) return response;
  // CORS has put `Origin` there.
  const vary = [response.getHeader('vary') ?? []].flat().map(String);
  for (const [name, value] of headers) {
    if (name === 'vary') vary.push(value);
    else response.header(name, value);
  }
  if (response.getHeader('cache-control') !== 'no-store') {
    vary.push(...WHO_IS_ASKING, ...requiredHeaders);
  }
  const names = new Set(vary.flatMap((list) => list.match(/[^\s,]+/g) ?? []));
  return names.size > 0 ? response.header('vary', [...names].join(', ')) : response;
}

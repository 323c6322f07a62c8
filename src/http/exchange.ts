import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Reply } from '../graphql/reply.js';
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

export function sendReply(
  response: FastifyReply,
  { result, status, retryAfter }: Reply,
): FastifyReply {
  return setStatus(response, { status, retryAfter }).send(result);
}

export function setStatus(
  response: FastifyReply,
  { status, retryAfter }: Omit<Reply, 'result'>,
): FastifyReply {
  if (retryAfter) response.header('retry-after', retryAfter);
  if (status === 401) response.header('www-authenticate', 'Bearer');
  return response.status(status);
}

// Between a reply and the `response` that plugins read and change.
import type { GraphQLResponse } from '@apollo/server';
import { GraphQLError, type ExecutionResult, type GraphQLFormattedError } from 'graphql';
import { isHeaderValue, joined } from '../../operation/response-headers.js';
import type { Reply } from '../reply.js';
import type { RequestContext } from './hooks.js';

type Response = RequestContext['response'];

export function showReply({ result, status, headers }: Reply, response: Response): void {
  const errors = result.errors?.map((error) => error.toJSON());
  response.body = { kind: 'single', singleResult: { ...result, errors } };
  if (status !== 200) response.http.status = status;
  // A HeaderMap has one value for each name, so cookies stay where they are.
  for (const [name, value] of headers ?? []) {
    if (name !== 'set-cookie') response.http.headers.set(name, value);
  }
}

/** `consulted` names the request headers that the reply may depend on. */
export function replyFrom(
  { http, body }: Response,
  original: Reply,
  writes: boolean,
  consulted: readonly string[],
): Reply {
  const status = http.status ?? original.status;
  if (!(status >= 200 && status <= 599)) throw new Error(`A plugin has set the status ${status}.`);
  for (const [name, value] of http.headers) {
    if (!isHeaderValue(value)) throw new Error(`A plugin's header "${name}" cannot be sent.`);
  }
  const headers = joined(new Headers(original.headers), new Headers([...http.headers]));
  const cacheable = (headers.get('cache-control') ?? 'no-store') !== 'no-store';
  if (cacheable) headers.append('vary', consulted.join(', '));
  const result = resultFrom(body, true);
  const reply = { ...original, result, status, headers };
  if (!writes || !original.result.errors) return reply;

  // The mutation is not stored, or not known to be. Plugins may reword that, and no more.
  if (!result.errors?.length) result.errors = original.result.errors;
  if (result.data) result.data = null;
  return original.status >= 500 ? { ...reply, status: original.status } : reply;
}

/** `asTheyAre` keeps the errors from being formatted again. */
export function resultFrom(
  body: GraphQLResponse['body'] | undefined,
  asTheyAre = false,
): ExecutionResult {
  if (body?.kind !== 'single') throw new Error('A plugin must leave a body of the kind "single".');
  const { errors, data, extensions } = body.singleResult;
  const revive = (formatted: GraphQLFormattedError): GraphQLError => {
    const { message, path, locations } = formatted;
    const own = { code: 'INTERNAL_SERVER_ERROR', ...formatted.extensions };
    const error = Object.assign(new GraphQLError(message, { path, extensions: own }), {
      locations,
    });
    return asTheyAre ? Object.assign(error, { toJSON: () => formatted }) : error;
  };
  return {
    ...(errors?.length && { errors: errors.map(revive) }),
    ...(data !== undefined && { data }),
    ...(extensions && { extensions }),
  };
}

import { ApolloClient, HttpLink, InMemoryCache, ServerError } from '@apollo/client';
import type { FormattedExecutionResult } from 'graphql';

/** The admin service is beside the page, under whatever prefix. */
const ENDPOINT = location.pathname.replace(/[^/]+\/?$/, 'graphql');

export function clientFor(token: string, onRefused?: () => void): ApolloClient {
  const link = new HttpLink({
    uri: ENDPOINT,
    headers: { authorization: `Bearer ${token}`, 'apollographql-client-name': 'console' },
    async fetch(url, init) {
      const response = await fetch(url, init).catch((cause: unknown) => {
        throw init?.signal?.aborted ? cause : new Error('The server does not answer.', { cause });
      });
      if (response.status !== 401) return response;
      onRefused?.();
      throw new Error("That is not the operator's token.");
    },
  });
  return new ApolloClient({ link, cache: new InMemoryCache() });
}

export function messageOf(error: unknown): string {
  if (!ServerError.is(error)) return error instanceof Error ? error.message : String(error);
  // Rowhouse explains each status in GraphQL's shape. A proxy in front of it may not.
  const isJson = error.response.headers.get('content-type')?.includes('json');
  const body = isJson ? (JSON.parse(error.bodyText) as FormattedExecutionResult) : {};
  return body.errors?.[0]?.message ?? `The server has answered with ${error.statusCode}.`;
}

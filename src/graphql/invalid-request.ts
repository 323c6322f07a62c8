import { GraphQLError } from 'graphql';

/** A request that GraphQL itself rejects. Each of its errors has a code. */
export class InvalidRequest extends Error {
  constructor(
    readonly errors: readonly GraphQLError[],
    readonly status = 400,
  ) {
    super(errors[0]?.message);
  }
}

export function invalidRequest(code: string, errors: readonly GraphQLError[]): InvalidRequest {
  return new InvalidRequest(errors.map((error) => restate(error, { ...error.extensions, code })));
}

/**
 * An error with other extensions, in the same place. Its lines come from the tokens: graphql-js would
 * search the text for each, and a query can have thousands of both.
 */
export function restate(
  { message, nodes, path, locations, originalError }: Partial<GraphQLError> & { message: string },
  extensions: Record<string, unknown>,
): GraphQLError {
  const starts = nodes
    ?.flatMap(({ loc }) => loc?.startToken ?? [])
    .map(({ line, column }) => ({ line, column }));
  const error = new GraphQLError(message, { path, extensions, originalError });
  return Object.assign(error, { nodes, locations: starts ?? locations });
}

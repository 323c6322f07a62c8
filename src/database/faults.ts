import pg from 'pg';
import { RowhouseError, codeOf, messageOf } from '../errors.js';

/** A fault after which nothing can have been committed, and which a fresh attempt may not meet. */
export class TransientError extends RowhouseError {}

export function unavailable(cause: unknown): RowhouseError {
  // A missing database and a refused login do not mend themselves between two attempts.
  const Kind = /^(3D|28)/.test(codeOf(cause) ?? '') ? RowhouseError : TransientError;
  return new Kind('DATABASE_UNAVAILABLE', 'The database is not available. Nothing was written.', {
    cause,
  });
}

export function timedOut(cause?: unknown): RowhouseError {
  return new RowhouseError('TIMEOUT', 'The operation took too long. Nothing was written.', {
    cause,
  });
}

/** The message with its cause, for the operator. Clients get the message alone. */
export function explain(error: unknown): string {
  if (error instanceof RowhouseError && error.code === 'DATABASE_UNAVAILABLE' && error.cause) {
    return `The database is not available: ${messageOf(error.cause)}`;
  }
  return messageOf(error);
}

/**
 * Whether the connection is of no further use after this error: the server ended it, or its
 * prepared statements are gone (26000) or were outdated by a migration.
 */
export function spoilsConnection(error: Error): boolean {
  return (
    error instanceof pg.DatabaseError &&
    (error.severity === 'FATAL' ||
      error.severity === 'PANIC' ||
      /^(57P0|08|25P03|26000)/.test(error.code ?? '') ||
      error.routine === 'RevalidateCachedQuery')
  );
}

/** The fault with which a failed statement ends its unit of work, whatever a resolver catches. */
export function fatalFault(error: unknown, isMutation: boolean): RowhouseError | undefined {
  if (error instanceof RowhouseError) return error;
  switch (codeOf(error)) {
    case '40001':
    case '40P01':
      return new TransientError(
        'CONFLICT',
        'The operation collided with others. Nothing was written; try again.',
        { cause: error },
      );
    // Out of disk space, or of memory.
    case '53100':
    case '53200':
      return unavailable(error);
    case '57014':
      return timedOut(error);
    case '25006':
      return isMutation
        ? new RowhouseError('MAINTENANCE', 'This tenant is read-only now. Nothing was written.')
        : undefined;
    default:
      return undefined;
  }
}

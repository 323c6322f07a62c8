import pg from 'pg';
import { RowhouseError, codeOf, messageOf } from '../errors.js';

/** A fault after which nothing can have been committed, and which a fresh attempt may not meet. */
export class TransientError extends RowhouseError {}

/** Ends a unit of work that has to run again, at this isolation level. */
export class StricterLevel<Level extends string = string> extends Error {
  constructor(readonly level: Level) {
    super(`The operation runs again as ${level}.`);
  }
}

/** What the fence of a move says, also that of Rowhouse 0.1.0. */
export const FENCED = 'This database takes no writes: its tenant is moving, or has moved.';

/** A write has met the fence of a move. It can run again once the tenant has arrived. */
export class Fenced extends RowhouseError {}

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

export function collided(cause?: unknown): TransientError {
  const message = 'The operation collided with others. Nothing was written; try again.';
  return new TransientError('CONFLICT', message, { cause });
}

/** The message with its cause, for the operator. Clients get the message alone. */
export function explain(error: unknown): string {
  if (error instanceof RowhouseError && error.code === 'DATABASE_UNAVAILABLE' && error.cause) {
    return `The database is not available: ${messageOf(error.cause)}`;
  }
  return messageOf(error);
}

/**
 * Whether the server, or a pooler in front of it, has ended the connection. The class 08 alone does
 * not tell: a statement that lacks a parameter has it, and so has a foreign table that is away.
 */
export function endsConnection(error: Error): boolean {
  if (!(error instanceof pg.DatabaseError) || isRaised(error)) return false;
  // The severity is translated, and only PostgreSQL itself names a routine.
  const { severity = '', code = '', routine } = error;
  return /^(FATAL|PANIC)$/.test(severity) || /^(57P0|25P0[34])/.test(code) || !routine;
}

/**
 * Whether the connection's prepared statements and plans are gone, or were outdated by a migration.
 * They keep the types that their parameters had. `workedBefore` is about this statement there.
 */
export function outdatesConnection(error: Error, workedBefore: boolean): boolean {
  if (!(error instanceof pg.DatabaseError) || isRaised(error)) return false;
  const { code = '', routine = '', message } = error;
  return (
    /^(RevalidateCachedQuery|plpgsql_param_eval)/.test(routine) ||
    (code === 'XX000' && message.startsWith('cache lookup failed')) ||
    (workedBefore && /^(26000|42(704|725|804|846|883))$/.test(code))
  );
}

/** PL/pgSQL can raise any code. */
function isRaised({ routine }: pg.DatabaseError): boolean {
  return routine === 'exec_stmt_raise';
}

/** The fault with which a failed statement ends its unit of work, whatever a resolver catches. */
export function fatalFault(error: unknown, isMutation: boolean): RowhouseError | undefined {
  if (error instanceof RowhouseError) return error;
  switch (codeOf(error)) {
    case '40001':
    case '40P01':
      return collided(error);
    // Out of disk space, or of memory.
    case '53100':
    case '53200':
      return unavailable(error);
    case '57014':
      return timedOut(error);
    case '25006': {
      if (!isMutation) return undefined;
      const Kind = messageOf(error) === FENCED ? Fenced : RowhouseError;
      return new Kind('MAINTENANCE', 'This tenant is read-only now. Nothing was written.');
    }
    default:
      return undefined;
  }
}

import pg from 'pg';
import { RowhouseError, codeOf } from '../errors.js';

/** What a client may learn of an error from PostgreSQL or Prisma, if it was the client's doing. */
export function clientFault(error: unknown): RowhouseError | undefined {
  const code = sqlState(error) ?? '';
  const details = { cause: error };
  if (code === '23505' || code === '23P01') {
    return new RowhouseError('CONFLICT', 'A value that must be unique is in use already.', details);
  }
  if (code === '23503' || code === '23001') {
    return new RowhouseError('CONFLICT', 'A related record is missing or still in use.', details);
  }
  if (/^(22(00[13578]|021|P0[25])|23514|54000)$/.test(code)) {
    return new RowhouseError('BAD_USER_INPUT', 'A value is malformed or out of range.', details);
  }
  if (codeOf(error) === 'P2025') {
    return new RowhouseError('NOT_FOUND', 'The record does not exist.', details);
  }
  return undefined;
}

interface AdapterError {
  cause?: { originalCode?: string };
  meta?: { driverAdapterError?: AdapterError };
}

function sqlState(error: unknown): string | undefined {
  if (error instanceof pg.DatabaseError) return error.code;
  const wrapped = error as AdapterError | null | undefined;
  return (wrapped?.meta?.driverAdapterError ?? wrapped)?.cause?.originalCode;
}

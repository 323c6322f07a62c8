import pg from 'pg';
import { RowhouseError, codeOf, type FieldError } from '../errors.js';

/** What PostgreSQL said, whether the error is its own or Prisma's. */
export interface Refusal {
  code: string;
  message: string;
}

interface AdapterError {
  cause?: { originalCode?: string; originalMessage?: string };
  meta?: { driverAdapterError?: AdapterError };
}

const blamed = new WeakMap<object, readonly FieldError[]>();

/** Notes the fields whose values have caused an error. That makes it the client's doing. */
export function blame(error: object, fields: readonly FieldError[]): void {
  if (fields.length > 0) blamed.set(error, fields);
}

/** What a client may learn of an error from PostgreSQL or Prisma, if it was the client's doing. */
export function clientFault(error: unknown): RowhouseError | undefined {
  const code = refusalOf(error)?.code ?? '';
  const fields = blamed.get(error as object);
  const details = { cause: error, ...(fields && { fields }) };
  if (code === '23505' || code === '23P01') {
    return new RowhouseError('CONFLICT', 'A value that must be unique is in use already.', details);
  }
  if (code === '23503' || code === '23001') {
    return new RowhouseError('CONFLICT', 'A related record is missing or still in use.', details);
  }
  if (fields || /^(22(00[13578]|021|P0[25])|23514|54000)$/.test(code)) {
    return new RowhouseError('BAD_USER_INPUT', 'A value is malformed or out of range.', details);
  }
  if (codeOf(error) === 'P2025') {
    return new RowhouseError('NOT_FOUND', 'The record does not exist.', details);
  }
  return undefined;
}

export function refusalOf(error: unknown): Refusal | undefined {
  if (error instanceof pg.DatabaseError) return { code: error.code ?? '', message: error.message };
  const wrapped = error as AdapterError | null | undefined;
  const { originalCode: code, originalMessage: message = '' } =
    (wrapped?.meta?.driverAdapterError ?? wrapped)?.cause ?? {};
  return code ? { code, message } : undefined;
}

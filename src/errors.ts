const HTTP_STATUS = {
  BAD_REQUEST: 400,
  BAD_USER_INPUT: 200,
  COMMIT_UNKNOWN: 500,
  CONFLICT: 200,
  DATABASE_UNAVAILABLE: 503,
  FORBIDDEN: 200,
  IDEMPOTENCY_KEY_REUSED: 422,
  IDENTITY_PROVIDER_UNAVAILABLE: 503,
  INTERNAL_SERVER_ERROR: 500,
  MAINTENANCE: 503,
  MIGRATION_PENDING: 503,
  NOT_FOUND: 200,
  OVERLOADED: 503,
  PAYLOAD_TOO_LARGE: 413,
  QUERY_TOO_COMPLEX: 400,
  QUOTA_EXCEEDED: 429,
  RATE_LIMITED: 429,
  TENANT_MISMATCH: 403,
  TENANT_NOT_FOUND: 404,
  TENANT_REQUIRED: 400,
  TENANT_SUSPENDED: 403,
  TIMEOUT: 504,
  UNAUTHENTICATED: 200,
} as const;

export type ErrorCode = keyof typeof HTTP_STATUS;

export interface FieldError {
  field: string;
  message: string;
}

interface Details {
  fields?: readonly FieldError[];
  /** Seconds until it is worth trying again. */
  retryAfter?: number;
  /** Replaces the HTTP status that goes with the code. */
  status?: number;
  cause?: unknown;
}

/** An error whose code and message are meant for the client. Any other is logged and masked. */
export class RowhouseError extends Error {
  override readonly name = 'RowhouseError';
  readonly code: ErrorCode;
  readonly status: number;
  readonly fields: readonly FieldError[] | undefined;
  readonly retryAfter: number | undefined;

  constructor(code: ErrorCode, message: string, details: Details = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.status = details.status ?? HTTP_STATUS[code];
    this.fields = details.fields ?? (code === 'BAD_USER_INPUT' ? [] : undefined);
    this.retryAfter = details.retryAfter ?? ([429, 503].includes(this.status) ? 1 : undefined);
  }
}

/** `badInput({ field: 'title', message: 'must not be empty' })` */
export function badInput(...fields: FieldError[]): RowhouseError {
  const summary = fields.map(({ field, message }) => `${field} ${message}`).join('; ');
  return new RowhouseError('BAD_USER_INPUT', `Invalid input: ${summary}.`, { fields });
}

export function shuttingDown(): RowhouseError {
  return new RowhouseError('MAINTENANCE', 'This process is shutting down.');
}

export function isServerFault(code: string): boolean {
  return HTTP_STATUS[code as ErrorCode] >= 500;
}

export function messageOf(error: unknown): string {
  // Node reports a refused connection to a name with two addresses as an AggregateError without text.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or PostgreSQL error. */
export function codeOf(error: unknown): string | undefined {
  const code = typeof error === 'object' && error !== null && 'code' in error ? error.code : null;
  return typeof code === 'string' ? code : undefined;
}

/** Quotes a client's text for a message, cut to a length that is safe to repeat. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

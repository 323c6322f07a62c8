import { GraphQLError, type ExecutionResult } from 'graphql';
import { clientFault } from '../database/client-faults.js';
import { RowhouseError, badInput } from '../errors.js';
import type { Log } from '../log.js';
import type { Report } from '../operation/feature.js';
import { LIMITS } from '../settings/limits.js';
import { InvalidRequest } from './plans.js';

/** A result that is safe to send, with what HTTP should say about it. */
export interface Reply {
  result: ExecutionResult;
  status: number;
  retryAfter?: number | undefined;
  replayed?: boolean;
}

const MAX_MESSAGE_LENGTH = 2000;

/** The reply to an operation that failed as a whole. */
export function failureReply(failure: unknown, report: Report, log: Log): Reply {
  if (failure instanceof InvalidRequest) {
    const { code } = failure;
    report.outcome = code;
    const errors = failure.errors.map((error) => restate(error, error.message, { code }));
    return { result: { errors }, status: 400 };
  }
  const known = recognise(failure, report, log);
  const error = present(known, failure, report);
  report.outcome = String(error.extensions.code);
  return known instanceof RowhouseError
    ? { result: { errors: [error] }, status: known.status, retryAfter: known.retryAfter }
    : { result: { errors: [error] }, status: 200 };
}

/** The reply to an operation that ran, in which single fields may have failed. */
export function resultReply(result: ExecutionResult, report: Report, log: Log): Reply {
  if (!result.errors) return { result, status: 200 };
  // One failed batch is the error of each row that was waiting for it, and is logged once.
  const causes = new Map<unknown, RowhouseError | GraphQLError>();
  const errors = result.errors.slice(0, LIMITS.errors).map((error) => {
    const cause = error.originalError ?? error;
    const known = causes.get(cause) ?? recognise(cause, report, log);
    causes.set(cause, known);
    return present(known, error, report);
  });
  report.outcome = String(errors[0]?.extensions.code);
  const [first] = causes.values();
  const reply = { result: { ...result, errors }, status: 200 };
  return !result.data && first instanceof RowhouseError && first.retryAfter
    ? { ...reply, status: first.status, retryAfter: first.retryAfter }
    : reply;
}

/** Anything that was not written for the client goes to the log, and is replaced. */
function recognise(error: unknown, report: Report, log: Log): RowhouseError | GraphQLError {
  const known = error instanceof RowhouseError ? error : (fromGraphQL(error) ?? clientFault(error));
  const { requestId } = report.caller;
  const details = { requestId, tenant: report.tenant?.slug };
  if (!known) {
    log.error({ ...details, err: error }, 'Unexpected error');
    const message = `An unexpected error occurred. The log has it under the request id ${requestId}.`;
    return new RowhouseError('INTERNAL_SERVER_ERROR', message);
  }
  if (known instanceof RowhouseError && known.status >= 500 && known.cause) {
    log.warn({ ...details, err: known.cause }, known.code);
  }
  return known;
}

function fromGraphQL(error: unknown): RowhouseError | GraphQLError | undefined {
  if (!(error instanceof GraphQLError)) return undefined;
  // A resolver's own error, with a code of its choice.
  if (typeof error.extensions.code === 'string') return error;
  // A variable that is null where only its absence is allowed is noticed during execution.
  const field = /^Argument "(\w+)" (?:of non-null|has invalid)/.exec(error.message)?.[1];
  return field ? badInput({ field, message: 'must not be or contain null' }) : undefined;
}

function present(known: RowhouseError | GraphQLError, at: unknown, report: Report): GraphQLError {
  if (known instanceof GraphQLError) return restate(at, known.message, known.extensions);
  const { code, fields, status } = known;
  return restate(at, known.message, {
    code,
    ...(fields && { fields }),
    ...(status === 500 && { requestId: report.caller.requestId }),
  });
}

function restate(at: unknown, message: string, extensions: Record<string, unknown>): GraphQLError {
  const { nodes, path, locations }: Partial<GraphQLError> = at instanceof GraphQLError ? at : {};
  const starts = nodes
    ?.flatMap(({ loc }) => loc?.startToken ?? [])
    .map(({ line, column }) => ({ line, column }));
  const error = new GraphQLError(message.slice(0, MAX_MESSAGE_LENGTH), { path, extensions });
  return Object.assign(error, { locations: starts ?? locations });
}

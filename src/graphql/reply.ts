import { GraphQLError, type ExecutionResult, type GraphQLFormattedError } from 'graphql';
import { RowhouseError } from '../errors.js';
import type { Log } from '../log.js';
import type { Report } from '../operation/feature.js';
import { LIMITS } from '../settings/limits.js';
import { InvalidRequest, restate } from './invalid-request.js';
import { recognise, type Known } from './known-errors.js';
import type { GraphQLService } from './options.js';

/** A result that is safe to send, with what HTTP should say about it. */
export interface Reply {
  result: ExecutionResult;
  status: number;
  /** The first error's code, whatever plugins make of that error. */
  outcome?: string;
  retryAfter?: number | undefined;
  replayed?: boolean;
  headers?: Headers | undefined;
}

/** Apollo Server's way for an error to set the status and headers. */
interface Head {
  status?: number;
  headers?: Iterable<[string, string]>;
}

const MAX_MESSAGE_LENGTH = 2000;

/** The reply to an operation that failed as a whole. */
export function failureReply(failure: unknown, report: Report, log: Log): Reply {
  if (failure instanceof InvalidRequest) {
    const errors = failure.errors.map((error) => present(error, error, report));
    return replyOf({ errors }, failure, report);
  }
  const known = recognise(failure, report, log);
  const errors = [present(known, failure, report)];
  return replyOf({ errors }, known instanceof RowhouseError ? known : undefined, report);
}

/** The reply to an operation that ran, in which single fields may have failed. */
export function resultReply(result: ExecutionResult, report: Report, log: Log): Reply {
  if (!result.errors) return { result, status: 200 };
  // One failed batch is the error of each row that was waiting for it, and is logged once.
  const causes = new Map<unknown, Known>();
  const errors = result.errors.slice(0, LIMITS.errors).map((error) => {
    const cause = error.originalError ?? error;
    const known = causes.get(cause) ?? recognise(cause, report, log);
    causes.set(cause, known);
    return present(known, error, report);
  });
  const [first] = causes.values();
  const turnedAway = !result.data && first instanceof RowhouseError && first.retryAfter;
  return replyOf({ ...result, errors }, turnedAway ? first : undefined, report);
}

function replyOf(
  result: ExecutionResult & { errors: GraphQLError[] },
  { status, retryAfter }: Pick<Reply, 'status' | 'retryAfter'> = { status: 200 },
  report: Report,
): Reply {
  report.outcome = String(result.errors[0]?.extensions.code);
  const reply: Reply = { result, status, retryAfter, outcome: report.outcome };
  for (const { extensions } of result.errors) {
    if (!isHead(extensions.http)) continue;
    reply.status = extensions.http.status ?? reply.status;
    for (const header of extensions.http.headers ?? []) {
      (reply.headers ??= new Headers()).set(...header);
    }
    delete extensions.http;
  }
  return reply;
}

function isHead(value: unknown): value is Head {
  if (typeof value !== 'object' || value === null) return false;
  const { status = 200, headers = new Map() } = value as Record<string, unknown>;
  return typeof status === 'number' && headers instanceof Map;
}

/** What was thrown stays its `originalError`, for plugins and `formatError`. It is never sent. */
function present(known: Known, thrown: unknown, report: Report): GraphQLError {
  const at: Partial<GraphQLError> = thrown instanceof GraphQLError ? thrown : {};
  const {
    nodes,
    path,
    locations,
    originalError = thrown instanceof Error ? thrown : undefined,
  } = at;
  const message = known.message.slice(0, MAX_MESSAGE_LENGTH);
  const place = { message, nodes, path, locations, originalError };
  if (known instanceof GraphQLError) return restate(place, { ...known.extensions });
  const { code, fields, status } = known;
  return restate(place, {
    code,
    ...(fields && { fields }),
    ...(status === 500 && { requestId: report.caller.requestId }),
  });
}

/**
 * Makes the errors pass through the service's `formatError` when they are written as JSON. Until then
 * they keep their codes, which decide on a batch's status and on the end of a subscription.
 */
export function formatWith({ formatError }: GraphQLService, reply: Reply, log: Log): Reply {
  for (const error of formatError ? (reply.result.errors ?? []) : []) {
    error.toJSON = (): GraphQLFormattedError => {
      const formatted = GraphQLError.prototype.toJSON.call(error);
      try {
        return (
          formatError?.({ ...formatted, extensions: { ...error.extensions } }, error) ?? formatted
        );
      } catch (err) {
        log.error({ err }, 'formatError failed');
        return { message: 'Internal server error', extensions: { code: error.extensions.code } };
      }
    };
  }
  return reply;
}

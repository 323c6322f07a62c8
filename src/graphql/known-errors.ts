import { GraphQLError } from 'graphql';
import { ArgumentValidationError } from 'type-graphql';
import { clientFault } from '../database/client-faults.js';
import { RowhouseError, badInput, type FieldError } from '../errors.js';
import type { Log } from '../log.js';
import type { Report } from '../operation/feature.js';
import { LIMITS } from '../settings/limits.js';
import { isVerdict } from './schema/own-validators.js';

/** An error that was written for the client. */
export type Known = RowhouseError | GraphQLError;

/** class-validator's. */
interface Finding {
  property?: string;
  constraints?: Record<string, string>;
  children?: Finding[];
}

/** Anything that was not written for the client goes to the log, and is replaced. */
export function recognise(error: unknown, report: Report, log: Log): Known {
  // type-graphql puts whatever a validator throws in the place of its findings.
  if (error instanceof ArgumentValidationError) {
    const findings: unknown = error.extensions.validationErrors;
    if (!Array.isArray(findings)) return recognise(findings, report, log);
    return withFields(error, findings as Finding[]);
  }
  if (isVerdict(error)) return new RowhouseError('BAD_USER_INPUT', error.message);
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

function fromGraphQL(error: unknown): Known | undefined {
  if (!(error instanceof GraphQLError)) return undefined;
  // A resolver's own error, with a code of its choice.
  if (typeof error.extensions.code === 'string') return error;
  // A variable that is null where only its absence is allowed is noticed during execution.
  const field = /^Argument "(\w+)" (?:of non-null|has invalid)/.exec(error.message)?.[1];
  return field ? badInput({ field, message: 'must not be or contain null' }) : undefined;
}

function withFields({ message, extensions }: GraphQLError, findings: Finding[]): GraphQLError {
  const fields = findings.flatMap((finding) => fieldsOf(finding, '')).slice(0, LIMITS.errors);
  const validationErrors = findings.slice(0, LIMITS.errors).map(withoutValues);
  return new GraphQLError(message, { extensions: { ...extensions, validationErrors, fields } });
}

/** An item of a list has its index for a name, and counts as the list. */
function fieldsOf(
  { property, constraints = {}, children = [] }: Finding,
  parent: string,
): FieldError[] {
  const field = property && !/^\d+$/.test(property) ? property : parent;
  const own = Object.values(constraints).map((text) => ({
    field,
    message: text.startsWith(`${field} `) ? text.slice(field.length + 1) : text,
  }));
  return [...own, ...children.flatMap((child) => fieldsOf(child, field))];
}

/** Each finding holds the whole input, with any password in it, and plugins log errors. */
function withoutValues({ property, constraints, children = [] }: Finding): Finding {
  return { property, constraints, children: children.map(withoutValues) };
}

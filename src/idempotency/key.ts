import { RowhouseError } from '../errors.js';
import type { Mutation } from '../operation/feature.js';

const MAX_LENGTH = 255;
const HEADER = 'idempotency-key';
const EXTENSION = 'extensions.idempotencyKey';

/** The mutation's idempotency key, if it has one. Throws for one that cannot be honoured. */
export function keyOf({ request, report, service }: Mutation): string | undefined {
  const inHeader = report.caller.headers[HEADER];
  const inBody: unknown = request.extensions?.idempotencyKey ?? undefined;
  if (inHeader === undefined && inBody === undefined) return undefined;

  if (!service.database) {
    // The header is the service's own there, to pass on, say.
    if (inBody === undefined) return undefined;
    throw refusal(
      `The service "${service.name}" has no database to keep a key in. Leave out ${EXTENSION}.`,
    );
  }
  if (inBody === undefined) {
    if (!request.sharesHeaders) return checked(inHeader, `The ${HEADER} header`);
    throw refusal(
      `The ${HEADER} header cannot stand for the operations of a batch or a WebSocket. ` +
        `Give each mutation its own ${EXTENSION}.`,
    );
  }
  const key = checked(inBody, EXTENSION);
  if (inHeader === undefined || inHeader === key || request.sharesHeaders) return key;
  throw refusal(`The ${HEADER} header and ${EXTENSION} differ. Send one of them.`);
}

function checked(given: unknown, place: string): string {
  // HTTP trims a header, and a key must be the same whichever way it comes.
  const key = typeof given === 'string' ? given.trim() : '';
  if (key && key.length <= MAX_LENGTH) return key;
  throw refusal(`${place} must be a text of 1 to ${MAX_LENGTH} characters, such as a UUID.`);
}

function refusal(message: string): RowhouseError {
  return new RowhouseError('BAD_REQUEST', message);
}

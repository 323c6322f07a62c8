import type { IncomingMessage } from 'node:http';
import { stringify, type ParsedUrlQueryInput } from 'node:querystring';
import { isUint8Array } from 'node:util/types';
import iconv from 'iconv-lite';
import { RowhouseError, quoted } from '../errors.js';

/** Where body parsers leave their result, and where some hosts keep the bytes. */
type ParsedRequest = IncomingMessage & { body?: unknown; rawBody?: unknown };

/** Whether a body parser of the host has come first. */
export function wasRead(request: IncomingMessage): boolean {
  return request.readableDidRead || request.readableEnded;
}

export function charsetOf({ headers }: IncomingMessage): string | undefined {
  return /;\s*charset\s*=\s*["']?([^\s"';]+)/i.exec(headers['content-type'] ?? '')?.[1];
}

/** The inflated bytes of a body that the host has read, or else the same content written anew. */
export function bytesOfHost(request: ParsedRequest): Buffer {
  const bytes = [request.rawBody, request.body].find(isUint8Array);
  if (bytes) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  // `express.json()` makes `{}` of an empty body.
  if (!request.readableDidRead) return Buffer.alloc(0);
  const charset = charsetOf(request) ?? 'utf-8';
  const text = textOf(request);
  return iconv.encodingExists(charset) ? iconv.encode(text, charset) : Buffer.from(text);
}

function textOf({ body, headers }: ParsedRequest): string {
  const type = headers['content-type'] ?? '';
  if (typeof body === 'string') return body;
  if (body !== undefined && /^[^;]*[/+]json\s*(;|$)/i.test(type)) return jsonOf(body);
  if (/^application\/x-www-form-urlencoded/i.test(type) && isFlatForm(body)) return stringify(body);
  throw new Error(
    `The host app has read a body of the type ${quoted(type)}, and it cannot be put together again. ` +
      'Mount Rowhouse before that parser, or keep the bytes as `request.rawBody`.',
  );
}

function jsonOf(body: unknown): string {
  try {
    return JSON.stringify(body, refuseInfinity);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new RowhouseError('BAD_REQUEST', 'The body is nested too deeply.');
  }
}

/** `1e999` has been parsed as this, and would be written as null. */
function refuseInfinity(_: string, value: unknown): unknown {
  if (value !== Infinity && value !== -Infinity) return value;
  throw new RowhouseError('BAD_REQUEST', 'The body has a number that is out of range.');
}

function isFlatForm(body: unknown): body is ParsedUrlQueryInput {
  if (typeof body !== 'object' || body === null) return false;
  return Object.values(body)
    .flat()
    .every((value) => typeof value === 'string');
}

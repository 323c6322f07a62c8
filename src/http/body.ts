import type { IncomingMessage } from 'node:http';
import { PassThrough, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { decodeText } from '../charset.js';
import { joinCohort } from '../cohort.js';
import { RowhouseError, messageOf, quoted } from '../errors.js';
import { header } from '../operation/caller.js';
import { LIMITS } from '../settings/limits.js';
import { bytesOfHost, charsetOf, wasRead } from './host-body.js';

const INFLATERS = new Map<string, () => Transform>([
  ['identity', () => new PassThrough()],
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

export function badRequest(message: string, status = 400): RowhouseError {
  return new RowhouseError('BAD_REQUEST', message, { status });
}

/** The body, inflated. It fails as soon as it has more than `limit` bytes. */
export async function* streamBody(request: IncomingMessage, limit: number): AsyncGenerator<Buffer> {
  if (wasRead(request)) {
    yield readOfHost(request, limit);
    return;
  }
  const encoding = header(request.headers, 'content-encoding')?.toLowerCase() ?? 'identity';
  const inflater = INFLATERS.get(encoding)?.();
  if (!inflater)
    throw badRequest(`The content-encoding ${quoted(encoding)} is not supported.`, 415);
  if (Number(request.headers['content-length']) > limit) throw tooLarge(limit);

  if (request.destroyed) throw badRequest('The client went away.');
  request.once('error', (error) => inflater.destroy(error)).pipe(inflater);
  let bytes = 0;
  try {
    for await (const chunk of inflater as AsyncIterable<Buffer>) {
      if ((bytes += chunk.length) > limit) break;
      yield chunk;
    }
  } catch (error) {
    throw badRequest(`The body could not be read: ${messageOf(error)}.`);
  } finally {
    // The socket stays open for the reply, which a client may read only after it has sent all.
    request.unpipe(inflater).resume();
  }
  if (bytes > limit) throw tooLarge(limit);
}

/** Undefined unless the body says that it is JSON, which leaves the refusal to Apollo Server. */
export async function readJson(
  request: IncomingMessage,
  limit: number = LIMITS.bodyBytes,
): Promise<unknown> {
  const type = header(request.headers, 'content-type') ?? '';
  if (!/^application\/json\s*(;|$)/i.test(type)) return undefined;
  const bytes = wasRead(request) ? readOfHost(request, limit) : await readBytes(request, limit);
  const text = decodeText(bytes, charsetOf(request));
  try {
    return JSON.parse(text);
  } catch {
    // The parser's message quotes the body, which may hold a password.
    throw badRequest('The body is not valid JSON.');
  }
}

/** The URL's query string. `URLSearchParams` would replace bytes that are not UTF-8. */
export function readSearch(url: string): string {
  const search = url.includes('?') ? url.slice(url.indexOf('?')) : '';
  try {
    decodeURIComponent(search);
  } catch {
    throw badRequest('The query string is not percent-encoded UTF-8.');
  }
  return search;
}

async function readBytes(request: IncomingMessage, limit: number): Promise<Buffer> {
  const { 'content-length': length, 'content-encoding': encoding } = request.headers;
  const chunks: Buffer[] = [];
  // The common case needs no stream between the socket and the buffer.
  if (!encoding && Number(length) <= limit && !request.destroyed) {
    await new Promise<void>((resolve, reject) => {
      request
        .on('data', (chunk: Buffer) => chunks.push(chunk))
        .on('end', () => joinCohort(resolve))
        .resume();
      request.on('error', () => reject(badRequest('The body is incomplete.')));
    });
  } else {
    for await (const chunk of streamBody(request, limit)) chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function readOfHost(request: IncomingMessage, limit: number): Buffer {
  const bytes = bytesOfHost(request);
  if (bytes.length > limit) throw tooLarge(limit);
  return bytes;
}

function tooLarge(limit: number): RowhouseError {
  const size = limit % 2 ** 20 === 0 ? `${limit / 2 ** 20} MiB` : `${limit} bytes`;
  return new RowhouseError('PAYLOAD_TOO_LARGE', `The body is larger than ${size}.`);
}

import { once } from 'node:events';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { Readable } from 'node:stream';
import { ReadableStream } from 'node:stream/web';
import { isUint8Array } from 'node:util/types';
import type { FastifyReply } from 'fastify';
import type { RouteReply } from '../app/route.js';
import { toJson } from '../json.js';
import { addHeaders } from './exchange.js';

type HeaderList = Map<string, string[]>;

/** They describe the connection, which is not the route's. */
const HOP_BY_HOP = ['connection', 'keep-alive', 'trailer', 'transfer-encoding', 'upgrade'];
const BYTES = 'application/octet-stream';

/**
 * Sends what a route has returned. If this rejects before anything is sent, the response has none of
 * the route's headers, and can still carry an error.
 */
export async function sendRouteReply(
  response: FastifyReply,
  reply: RouteReply,
  requiredHeaders: readonly string[] = [],
): Promise<void> {
  const { status = 200, json, body } = reply;
  // Failures are met where it is read. One that comes after its end must not end the process.
  const stream = streamOf(body)?.on('error', () => undefined);
  try {
    if (body != null && json !== undefined) {
      throw new TypeError('A route returned both `json` and `body`. Return one of them.');
    }
    const headers = checkHeaders(reply.headers);
    const setHead = (type?: string): FastifyReply => {
      response.status(status);
      if (type) response.type(type);
      return addHeaders(response, lines(headers), requiredHeaders);
    };
    if (stream) {
      const length = headers.get('content-length')?.join();
      const headOnly = response.request.method === 'HEAD' || status === 204 || status === 304;
      await sendStream(response, stream, { length, headOnly, setHead: () => void setHead(BYTES) });
    } else if (body != null) {
      const bytes = bytesOf(body);
      setHead(typeof body === 'string' ? 'text/plain; charset=utf-8' : BYTES).send(bytes);
    } else {
      const bytes = json === undefined ? undefined : bytesOf(toJson(json));
      setHead('json' in reply ? 'application/json; charset=utf-8' : undefined).send(bytes);
    }
  } finally {
    stream?.destroy();
  }
}

/** Node's own checks, since their messages name the header and do not repeat its value. */
function checkHeaders(given: RouteReply['headers'] = {}): HeaderList {
  const headers: HeaderList = new Map();
  for (const [text, value] of Symbol.iterator in given ? given : Object.entries(given)) {
    if (value == null) continue;
    validateHeaderName(text);
    const name = text.toLowerCase();
    if (HOP_BY_HOP.includes(name)) {
      throw new TypeError(`A route returned the header "${name}", which is the server's to set.`);
    }
    const values = [value].flat().map(String);
    for (const one of values) validateHeaderValue(name, one);
    headers.set(name, [...(headers.get(name) ?? []), ...values]);
  }
  return headers;
}

function lines(headers: HeaderList): [string, string][] {
  return [...headers].flatMap(([name, values]) =>
    (name === 'set-cookie' ? values : [values.join(', ')]).map((one): [string, string] => [
      name,
      one,
    ]),
  );
}

interface Framing {
  /** The `content-length` that the route has announced. */
  length: string | undefined;
  headOnly: boolean;
  setHead(): void;
}

/** The head waits for the first chunk, so that a missing file or a refused viewer gets its error. */
async function sendStream(
  response: FastifyReply,
  stream: Readable,
  framing: Framing,
): Promise<void> {
  const { raw } = response;
  let gone = raw.destroyed;
  const writeHead = (): void => {
    if (raw.headersSent) return;
    framing.setHead();
    for (const [name, value] of Object.entries(response.getHeaders())) {
      if (value !== undefined) raw.setHeader(name, value);
    }
    response.hijack();
    raw.writeHead(raw.statusCode);
  };

  async function pump(): Promise<void> {
    let sent = 0;
    for await (const chunk of stream) {
      const bytes = bytesOf(chunk);
      // The client would take the surplus for the start of its next reply.
      if ((sent += bytes.length) > Number(framing.length)) throw wrongLength(framing);
      if (gone) return;
      writeHead();
      if (framing.headOnly) return void raw.end();
      if (!raw.write(bytes)) await once(raw, 'drain');
    }
    if (gone) return;
    if (sent !== Number(framing.length ?? sent)) throw wrongLength(framing);
    writeHead();
    raw.end();
  }

  // A generator that is waiting cannot be stopped before its next chunk, and is not waited for.
  if (!gone) await Promise.race([pump(), once(raw, 'close').then(() => (gone = true))]);
  response.hijack();
}

function streamOf(body: unknown): Readable | undefined {
  if (body instanceof Readable) return body;
  if (body instanceof ReadableStream)
    return Readable.fromWeb(body, { objectMode: true, highWaterMark: 1 });
  const iterable = typeof body === 'object' && body !== null && Symbol.asyncIterator in body;
  return iterable ? Readable.from(body as AsyncIterable<unknown>) : undefined;
}

/** With a string for a body, Node would write the head in UTF-8 too, and garble a header's "é". */
function bytesOf(value: unknown): Buffer {
  if (typeof value === 'string') return Buffer.from(value);
  if (isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  throw new TypeError(
    "A route's `body` must be a string, a Uint8Array or a stream of those. For other values use `json`.",
  );
}

function wrongLength({ length }: Framing): Error {
  return new Error(`A route's stream does not have the ${length} bytes of its content-length.`);
}

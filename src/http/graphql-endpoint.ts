import { HeaderMap, type HTTPGraphQLRequest } from '@apollo/server';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { RowhouseError } from '../errors.js';
import type { GraphQLService } from '../graphql/options.js';
import type { Reply } from '../graphql/reply.js';
import type { Responder } from '../graphql/responder.js';
import { toJson } from '../json.js';
import type { Caller } from '../operation/caller.js';
import { startReport } from '../operation/feature.js';
import { LIMITS } from '../settings/limits.js';
import { CSRF_HEADERS, Protocol } from './apollo.js';
import { badRequest, readJson, readSearch } from './body.js';
import { addHeaders, httpCaller, sendReply, setStatus } from './exchange.js';
import { wantsPage } from './playground.js';

/** The answer to one operation. It has no `reply` if Apollo Server gave it without the responder. */
interface Answer {
  reply: Reply | undefined;
  status: number;
  headers: HeaderMap;
  text: string;
}

const READ_BY_APOLLO = ['content-type', ...CSRF_HEADERS];
const NEWER_TYPE = /application\/graphql-response\+json(?![^,]*q=0[.0]*\s*(,|$))/i;

/** GraphQL over HTTP for one service. Apollo Server speaks the protocol; the responder does the work. */
export class GraphQLEndpoint {
  readonly #protocol: Protocol;

  constructor(private readonly responder: Responder) {
    this.#protocol = new Protocol(responder);
  }

  /** Whether a plugin has a page of its own for a browser. */
  get hasLandingPage(): boolean {
    return this.#protocol.hasLandingPage;
  }

  start(): Promise<void> {
    return this.#protocol.apollo.start();
  }

  stop(): Promise<void> {
    return this.#protocol.apollo.stop();
  }

  async handle(request: FastifyRequest, response: FastifyReply): Promise<FastifyReply> {
    const caller = httpCaller(request, response);
    // No cache may keep an answer, unless the service says so.
    response.header('cache-control', 'no-store');
    const { limits, definition } = this.responder.service;
    let body: unknown;
    let search = '';
    try {
      if (request.method === 'POST')
        body = checkBatch(await readJson(request.raw, limits.bodyBytes));
      else search = readSearch(request.url);
    } catch (error) {
      return sendReply(response, this.responder.refuse(caller, error));
    }

    const head = { method: request.method, headers: headersOf(request, body), search };
    if (this.hasLandingPage && wantsPage(request)) head.headers.set('accept', 'text/html');
    if (!Array.isArray(body)) {
      const answer = await this.#answer({ ...head, body }, caller, false);
      // With a string, Node would write a service's own headers in UTF-8, and garble an "é".
      const sent = answer.reply?.headers ? Buffer.from(answer.text) : answer.text;
      return setHead(response, answer, [answer], definition).send(sent);
    }
    // Apollo Server would refuse a whole batch for one malformed member, while the others commit.
    const answers = await Promise.all(
      body.map((member: unknown) => this.#answer({ ...head, body: member }, caller, true)),
    );
    // A client takes a failed batch for one that did nothing, and may send it again.
    const decisive = answers.reduce((a, b) => (weightOf(b) > weightOf(a) ? b : a));
    // Together they may be longer than a string can be.
    const parts = answers.map(({ text }, index) => Buffer.from((index ? ',' : '[') + text));
    // What one member lets a cache keep does not hold for the others.
    setHead(response, decisive, answers, definition).header('cache-control', 'no-store');
    return response.send(Buffer.concat([...parts, Buffer.from(']')]));
  }

  async #answer(
    httpGraphQLRequest: HTTPGraphQLRequest,
    caller: Caller,
    inBatch: boolean,
  ): Promise<Answer> {
    const { reply, response } = await this.#protocol.serve(httpGraphQLRequest, caller, inBatch);
    const { status = 200, headers, body } = response;
    if (reply) return { reply, status: reply.status, headers, text: textOf(reply) };
    if (body.kind !== 'complete') throw new Error('Apollo Server sent a reply in parts.');
    if (headers.get('content-type') !== 'text/html') this.#reportRefusal(caller, body.string);
    return { reply, status, headers, text: body.string };
  }

  /** For a request that Apollo Server has answered itself. */
  #reportRefusal(caller: Caller, body: string): void {
    const { runner, service } = this.responder;
    const outcome = /"code":"(\w+)"/.exec(body)?.[1] ?? 'BAD_REQUEST';
    runner.finishRefused({ ...startReport(service.name, 'unknown', caller), outcome });
  }
}

/** The data hold no bigint, but an error's or a plugin's extensions may. */
function textOf({ result }: Reply): string {
  return result.errors || result.extensions ? toJson(result) : JSON.stringify(result);
}

function setHead(
  response: FastifyReply,
  { reply, status, headers }: Answer,
  all: readonly Answer[],
  { requiredHeaders }: GraphQLService,
): FastifyReply {
  if (all.every((answer) => answer.reply?.replayed)) response.header('idempotent-replayed', 'true');
  for (const [name, value] of headers) response.header(name, value);
  for (const answer of all) addHeaders(response, answer.reply?.headers, requiredHeaders);
  return setStatus(response, reply ?? { status });
}

/** The more an operation may have done, the better its status speaks for its batch. */
function weightOf({ reply }: Answer): number {
  if (!reply) return 0;
  if (reply.status < 300) return 3;
  return reply.outcome === 'COMMIT_UNKNOWN' ? 2 : 1;
}

function checkBatch(body: unknown): unknown {
  if (!Array.isArray(body)) return body;
  if (body.length === 0) throw badRequest('The batch has no operations.');
  if (body.length <= LIMITS.batchOperations) return body;
  const message = `A batch has at most ${LIMITS.batchOperations} operations, not ${body.length}.`;
  throw new RowhouseError('PAYLOAD_TOO_LARGE', message);
}

function headersOf({ headers }: FastifyRequest, body: unknown): HeaderMap {
  const map = new HeaderMap();
  for (const name of READ_BY_APOLLO) {
    const value = headers[name];
    if (typeof value === 'string') map.set(name, value);
  }
  // Apollo Server refuses any other type only after the operation has run. Those clients get JSON.
  if (NEWER_TYPE.test(headers.accept ?? '')) map.set('accept', 'application/graphql-response+json');
  // The body is decoded by now.
  if (body !== undefined) map.set('content-type', 'application/json');
  // No form and no link can send these, so a browser has asked permission first.
  if (headers['x-tenant'] ?? headers.authorization) map.set('apollo-require-preflight', 'true');
  return map;
}

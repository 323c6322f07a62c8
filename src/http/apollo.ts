import { ApolloServer, HeaderMap } from '@apollo/server';
import type { ApolloServerOptions, HTTPGraphQLRequest } from '@apollo/server';
import { unwrapResolverError } from '@apollo/server/errors';
import * as disabled from '@apollo/server/plugin/disabled';
import { InMemoryLRUCache } from '@apollo/utils.keyvaluecache';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { DocumentNode, GraphQLFormattedError } from 'graphql';
import { RowhouseError } from '../errors.js';
import { DOCUMENT_CACHE, PARSE_OPTIONS, syntaxFault } from '../graphql/plans.js';
import type { Reply } from '../graphql/reply.js';
import type { Responder } from '../graphql/responder.js';
import type { Caller } from '../operation/caller.js';
import { startReport } from '../operation/feature.js';
import { LIMITS } from '../settings/limits.js';
import { badRequest, readJson, readSearch } from './body.js';
import { httpCaller, sendReply, setStatus } from './exchange.js';

/**
 * What Apollo Server carries to the responder and back. Its gateway's context has accessors, which
 * V8 keeps until a full collection, and with them all that they reach. So the request and the data
 * stay in this slot, which is emptied after each operation.
 */
interface ApolloContext {
  slot: { caller?: Caller; reply?: Reply };
  inBatch: boolean;
}

/** The answer to one operation. It has no `reply` if Apollo Server gave it without the responder. */
interface Answer {
  reply: Reply | undefined;
  status: number;
  headers: HeaderMap;
  text: string;
}

type Gateway = NonNullable<ApolloServerOptions<ApolloContext>['gateway']>;

const PERSISTED_QUERY_CACHE = { max: 10_000, maxSize: 8 * 2 ** 20 };
const CSRF_HEADERS = ['x-apollo-operation-name', 'apollo-require-preflight'];
const READ_BY_APOLLO = ['content-type', ...CSRF_HEADERS];
const NEWER_TYPE = /application\/graphql-response\+json(?![^,]*q=0[.0]*\s*(,|$))/i;

/** GraphQL over HTTP for one service. Apollo Server speaks the protocol; the responder does the work. */
export class GraphQLEndpoint {
  readonly #apollo: ApolloServer<ApolloContext>;

  constructor(private readonly responder: Responder) {
    this.#apollo = new ApolloServer<ApolloContext>({
      gateway: gatewayOf(responder),
      // The responder validates, after it has checked that validating is affordable.
      dangerouslyDisableValidation: true,
      parseOptions: PARSE_OPTIONS,
      documentStore: new InMemoryLRUCache<DocumentNode>({
        ...DOCUMENT_CACHE,
        sizeCalculation: (document) => document.loc?.end ?? 1,
      }),
      persistedQueries: { cache: new InMemoryLRUCache(PERSISTED_QUERY_CACHE), ttl: null },
      csrfPrevention: { requestHeaders: CSRF_HEADERS },
      includeStacktraceInErrorResponses: false,
      stopOnTerminationSignals: false,
      stringifyResult: JSON.stringify,
      formatError,
      logger: responder.runner.options.log,
      plugins: [
        disabled.ApolloServerPluginCacheControlDisabled(),
        disabled.ApolloServerPluginLandingPageDisabled(),
        disabled.ApolloServerPluginUsageReportingDisabled(),
        disabled.ApolloServerPluginSchemaReportingDisabled(),
      ],
    });
  }

  start(): Promise<void> {
    return this.#apollo.start();
  }

  stop(): Promise<void> {
    return this.#apollo.stop();
  }

  async handle(request: FastifyRequest, response: FastifyReply): Promise<FastifyReply> {
    const caller = httpCaller(request, response);
    // One address serves all tenants, so no cache may keep an answer.
    response.header('cache-control', 'no-store');
    let body: unknown;
    let search = '';
    try {
      if (request.method === 'POST') body = checkBatch(await readJson(request.raw));
      else search = readSearch(request.url);
    } catch (error) {
      return sendReply(response, this.responder.refuse(caller, error));
    }

    const head = { method: request.method, headers: headersOf(request, body), search };
    if (!Array.isArray(body)) {
      const answer = await this.#answer({ ...head, body }, caller, false);
      return setHead(response, answer, [answer]).send(answer.text);
    }
    // Apollo Server would refuse a whole batch for one malformed member, while the others commit.
    const answers = await Promise.all(
      body.map((member: unknown) => this.#answer({ ...head, body: member }, caller, true)),
    );
    // A client takes a failed batch for one that did nothing, and may send it again.
    const decisive = answers.reduce((a, b) => (weightOf(b) > weightOf(a) ? b : a));
    // Together they may be longer than a string can be.
    const parts = answers.map(({ text }, index) => Buffer.from((index ? ',' : '[') + text));
    return setHead(response, decisive, answers).send(Buffer.concat([...parts, Buffer.from(']')]));
  }

  async #answer(
    httpGraphQLRequest: HTTPGraphQLRequest,
    caller: Caller,
    inBatch: boolean,
  ): Promise<Answer> {
    const slot: ApolloContext['slot'] = { caller, reply: undefined };
    const { status, headers, body } = await this.#apollo.executeHTTPGraphQLRequest({
      httpGraphQLRequest,
      context: () => Promise.resolve({ slot, inBatch }),
    });
    if (body.kind !== 'complete') throw new Error('Apollo Server sent a reply in parts.');
    const { reply } = slot;
    slot.caller = slot.reply = undefined;
    if (!reply) this.#reportRefusal(caller, body.string);
    return { reply, status: reply?.status ?? status ?? 200, headers, text: body.string };
  }

  /** For a request that Apollo Server has answered itself. */
  #reportRefusal(caller: Caller, body: string): void {
    const { runner, service } = this.responder;
    const outcome = /"code":"(\w+)"/.exec(body)?.[1] ?? 'BAD_REQUEST';
    runner.finish({ ...startReport(service.name, 'unknown', caller), outcome });
  }
}

/** Around execution, and not in a plugin, so that a failed commit can still change the reply. */
function gatewayOf(responder: Responder): Gateway {
  let announce = (): void => undefined;
  return {
    onSchemaLoadOrUpdate(listener) {
      announce = () => listener({ apiSchema: responder.service.graphql, coreSupergraphSdl: '' });
      return () => undefined;
    },
    load() {
      announce();
      return Promise.resolve({
        async executor({ source, document, request, context }) {
          const { slot, inBatch } = context as ApolloContext;
          const { operationName, variables, extensions } = request;
          const { result } = (slot.reply = await responder.execute(
            {
              query: source,
              document,
              operationName,
              variables,
              extensions,
              sharesHeaders: inBatch,
            },
            withLibrary(slot.caller as Caller, extensions),
          ));
          return result.data ? { ...result, data: dataIn(slot) } : result;
        },
      });
    },
    stop: () => Promise.resolve(),
  };
}

function dataIn(slot: ApolloContext['slot']): Record<string, unknown> {
  return { toJSON: () => slot.reply?.result.data };
}

function setHead(
  response: FastifyReply,
  { reply, status, headers }: Answer,
  all: readonly Answer[],
): FastifyReply {
  if (all.every((answer) => answer.reply?.replayed)) response.header('idempotent-replayed', 'true');
  for (const [name, value] of headers) response.header(name, value);
  return setStatus(response, reply ?? { status });
}

/** The more an operation may have done, the better its status speaks for its batch. */
function weightOf({ reply }: Answer): number {
  if (!reply) return 0;
  if (reply.status === 200) return 3;
  return reply.result.errors?.[0]?.extensions.code === 'COMMIT_UNKNOWN' ? 2 : 1;
}

function withLibrary(caller: Caller, extensions?: { clientLibrary?: { name?: unknown } }): Caller {
  const name = extensions?.clientLibrary?.name;
  if (caller.client.name || typeof name !== 'string') return caller;
  return { ...caller, client: { ...caller.client, name: name.slice(0, 256) } };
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

function formatError(formatted: GraphQLFormattedError, error: unknown): GraphQLFormattedError {
  if (formatted.extensions?.code !== 'GRAPHQL_PARSE_FAILED') return formatted;
  const fault = syntaxFault(unwrapResolverError(error) as Error);
  if (fault instanceof RowhouseError)
    return { message: fault.message, extensions: { code: fault.code } };
  return { ...formatted, message: formatted.message.slice(0, 500) };
}

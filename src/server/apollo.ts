import { ApolloServer, HeaderMap, type ApolloServerOptions } from '@apollo/server';
import { unwrapResolverError } from '@apollo/server/errors';
import * as disabled from '@apollo/server/plugin/disabled';
import { InMemoryLRUCache } from '@apollo/utils.keyvaluecache';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { DocumentNode, GraphQLFormattedError } from 'graphql';
import { RowhouseError } from '../errors.js';
import type { Caller } from '../operation/caller.js';
import type { Executor } from '../operation/executor.js';
import { startReport } from '../operation/feature.js';
import { LIMITS } from '../operation/limits.js';
import { DOCUMENT_CACHE, syntaxFault } from '../operation/plans.js';
import type { Reply } from '../operation/reply.js';
import { readJson } from './body.js';
import { httpCaller, sendReply, setStatus } from './exchange.js';

/** Apollo Server gives each operation of a batch a shallow copy. */
interface Exchange {
  caller: Caller;
  replies: Reply[];
}

type Gateway = NonNullable<ApolloServerOptions<Exchange>['gateway']>;

const PERSISTED_QUERY_CACHE = { max: 10_000, maxSize: 8 * 2 ** 20 };
const READ_BY_APOLLO = [
  'accept',
  'content-type',
  'apollo-require-preflight',
  'x-apollo-operation-name',
];
const CSRF_HEADERS = ['x-apollo-operation-name', 'apollo-require-preflight'];

/** GraphQL over HTTP for one service. Apollo Server speaks the protocol; the executor does the work. */
export class HttpEndpoint {
  readonly #apollo: ApolloServer<Exchange>;

  constructor(private readonly executor: Executor) {
    this.#apollo = new ApolloServer<Exchange>({
      gateway: gatewayOf(executor),
      // The executor validates, after it has checked that validating is affordable.
      dangerouslyDisableValidation: true,
      parseOptions: { maxTokens: LIMITS.tokens },
      documentStore: new InMemoryLRUCache<DocumentNode>({
        ...DOCUMENT_CACHE,
        sizeCalculation: (document) => document.loc?.end ?? 1,
      }),
      persistedQueries: { cache: new InMemoryLRUCache(PERSISTED_QUERY_CACHE), ttl: null },
      allowBatchedHttpRequests: true,
      csrfPrevention: { requestHeaders: CSRF_HEADERS },
      includeStacktraceInErrorResponses: false,
      stopOnTerminationSignals: false,
      stringifyResult: JSON.stringify,
      formatError,
      logger: executor.runner.options.log,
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
    const exchange: Exchange = { caller: httpCaller(request, response), replies: [] };
    // One address serves all tenants, so no cache may keep an answer.
    response.header('cache-control', 'no-store');
    let body: unknown;
    try {
      body = request.method === 'POST' ? checkBatch(await readJson(request.raw)) : undefined;
    } catch (error) {
      return sendReply(response, this.executor.refuse(exchange.caller, error));
    }

    const search = request.url.includes('?') ? request.url.slice(request.url.indexOf('?')) : '';
    const answer = await this.#apollo.executeHTTPGraphQLRequest({
      httpGraphQLRequest: {
        method: request.method,
        headers: headersOf(request, body),
        search,
        body,
      },
      context: () => Promise.resolve(exchange),
    });
    if (answer.body.kind !== 'complete') throw new Error('Apollo Server sent a reply in parts.');
    for (const [name, value] of answer.headers) response.header(name, value);

    const { replies } = exchange;
    if (replies.length === 0) this.#reportRefusal(exchange.caller, answer.body.string);
    // A client takes a failed batch for one that did nothing, and may send it again.
    const decisive =
      replies.find(({ status }) => status === 200) ?? replies.find(isUnsure) ?? replies[0];
    return setStatus(response, decisive ?? { status: answer.status ?? 200 }).send(
      answer.body.string,
    );
  }

  /** For a request that Apollo Server has answered itself. */
  #reportRefusal(caller: Caller, body: string): void {
    const { runner, service } = this.executor;
    const outcome = /"code":"(\w+)"/.exec(body)?.[1] ?? 'BAD_REQUEST';
    runner.finish({ ...startReport(service.name, 'unknown', caller), outcome });
  }
}

/** Around execution, and not in a plugin, so that a failed commit can still change the reply. */
function gatewayOf(executor: Executor): Gateway {
  let announce = (): void => undefined;
  return {
    onSchemaLoadOrUpdate(listener) {
      announce = () => listener({ apiSchema: executor.service.graphql, coreSupergraphSdl: '' });
      return () => undefined;
    },
    load() {
      announce();
      return Promise.resolve({
        async executor({ source, document, request, context }) {
          const { caller, replies } = context as Exchange;
          const { operationName, variables, extensions } = request;
          const reply = await executor.execute(
            { query: source, document, operationName, variables },
            withLibrary(caller, extensions),
          );
          replies.push(reply);
          return reply.result;
        },
      });
    },
    stop: () => Promise.resolve(),
  };
}

function isUnsure({ result }: Reply): boolean {
  return result.errors?.[0]?.extensions.code === 'COMMIT_UNKNOWN';
}

function withLibrary(caller: Caller, extensions?: { clientLibrary?: { name?: unknown } }): Caller {
  const name = extensions?.clientLibrary?.name;
  if (caller.client.name || typeof name !== 'string') return caller;
  return { ...caller, client: { ...caller.client, name: name.slice(0, 256) } };
}

function checkBatch(body: unknown): unknown {
  if (!Array.isArray(body) || body.length <= LIMITS.batchOperations) return body;
  const message = `A batch has at most ${LIMITS.batchOperations} operations, not ${body.length}.`;
  throw new RowhouseError('PAYLOAD_TOO_LARGE', message);
}

function headersOf({ headers }: FastifyRequest, body: unknown): HeaderMap {
  const map = new HeaderMap();
  for (const name of READ_BY_APOLLO) {
    const value = headers[name];
    if (typeof value === 'string') map.set(name, value);
  }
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

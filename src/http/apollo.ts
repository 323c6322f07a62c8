import { ApolloServer, HeaderMap } from '@apollo/server';
import type { ApolloServerOptions, ApolloServerPlugin } from '@apollo/server';
import type { HTTPGraphQLRequest, HTTPGraphQLResponse } from '@apollo/server';
import { unwrapResolverError } from '@apollo/server/errors';
import * as disabled from '@apollo/server/plugin/disabled';
import { InMemoryLRUCache } from '@apollo/utils.keyvaluecache';
import type { DocumentNode, GraphQLFormattedError } from 'graphql';
import { RowhouseError } from '../errors.js';
import { DOCUMENT_CACHE, PARSE_OPTIONS, syntaxFault } from '../graphql/documents.js';
import type { Plugin } from '../graphql/options.js';
import type { Reply } from '../graphql/reply.js';
import type { Responder } from '../graphql/responder.js';
import type { Caller } from '../operation/caller.js';
import type { GraphQLRequest } from '../operation/feature.js';

type Respond = (request: GraphQLRequest, metrics: object) => Promise<void>;

/**
 * The gateway's context has accessors, which V8 keeps until a full collection, and with them all that
 * they reach. So the request and the reply stay behind this slot, which is emptied after each operation.
 */
interface ApolloContext {
  slot: { respond?: Respond };
}

type Gateway = NonNullable<ApolloServerOptions<ApolloContext>['gateway']>;

export const CSRF_HEADERS = ['x-apollo-operation-name', 'apollo-require-preflight'];
const PERSISTED_QUERY_CACHE = { max: 10_000, maxSize: 8 * 2 ** 20 };

/** Apollo Server, set up to read a request and hand it to the responder. */
export class Protocol {
  readonly apollo: ApolloServer<ApolloContext>;
  hasLandingPage = false;

  constructor(private readonly responder: Responder) {
    const own = responder.plugins?.list.map((plugin) => this.#serverHooksOf(plugin));
    const { formatError = (formatted) => formatted } = responder.service.definition;
    this.apollo = new ApolloServer<ApolloContext>({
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
      formatError: (formatted, error) =>
        isHandedOver(formatted, own !== undefined)
          ? formatted
          : formatError(briefly(formatted, error), error),
      logger: responder.runner.options.log,
      plugins: [
        disabled.ApolloServerPluginCacheControlDisabled(),
        disabled.ApolloServerPluginInlineTraceDisabled(),
        disabled.ApolloServerPluginLandingPageDisabled(),
        disabled.ApolloServerPluginUsageReportingDisabled(),
        disabled.ApolloServerPluginSchemaReportingDisabled(),
        ...(own ? [handOverSyntaxErrors, ...own] : []),
      ],
    });
  }

  /** With a `reply`, only the response's headers count. Without one, Apollo Server has answered. */
  async serve(
    httpGraphQLRequest: HTTPGraphQLRequest,
    caller: Caller,
    sharesHeaders: boolean,
  ): Promise<{ reply: Reply | undefined; response: HTTPGraphQLResponse }> {
    const { method, search, body, headers } = httpGraphQLRequest;
    const { responder } = this;
    let reply: Reply | undefined;
    const respond: Respond = async (request, metrics) => {
      request.sharesHeaders = sharesHeaders;
      request.http = { method, search, body, metrics };
      reply = await responder.execute(request, withLibrary(caller, request.extensions));
    };
    // Apollo Server would only pass it on, and that takes a tenth of a small request's time.
    const plain = method === 'POST' && !responder.plugins && plainRequest(body);
    if (plain && responder.knows(plain.query)) {
      await respond(plain, {});
      return { reply, response: emptyResponse(headers.get('accept')) };
    }
    const slot: ApolloContext['slot'] = { respond };
    const context = (): Promise<ApolloContext> => Promise.resolve({ slot });
    const response = await this.apollo.executeHTTPGraphQLRequest({ httpGraphQLRequest, context });
    slot.respond = undefined;
    return { reply, response };
  }

  /** The responder calls the others. */
  #serverHooksOf(plugin: Plugin): ApolloServerPlugin<ApolloContext> {
    return {
      serverWillStart: async (server) => {
        const listener = await plugin.serverWillStart?.(server);
        if (listener?.renderLandingPage) this.hasLandingPage = true;
        return listener;
      },
      startupDidFail: plugin.startupDidFail?.bind(plugin),
      invalidRequestWasReceived: plugin.invalidRequestWasReceived?.bind(plugin),
    };
  }
}

/** Undefined if the body is malformed, or has a persisted query. */
function plainRequest(body: unknown): GraphQLRequest | undefined {
  if (!isRecord(body)) return undefined;
  const { query, operationName = null, variables = null, extensions = null } = body;
  const isPlain =
    typeof query === 'string' &&
    (operationName === null || typeof operationName === 'string') &&
    (variables === null || isRecord(variables)) &&
    (extensions === null || (isRecord(extensions) && !('persistedQuery' in extensions)));
  if (!isPlain) return undefined;
  return {
    query,
    operationName: operationName ?? undefined,
    variables: variables ?? undefined,
    extensions: extensions ?? undefined,
  };
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function emptyResponse(type = 'application/json'): HTTPGraphQLResponse {
  const headers = new HeaderMap().set('content-type', `${type}; charset=utf-8`);
  return { headers, body: { kind: 'complete', string: '' } };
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
        async executor({ source: query, document, request, context, metrics }) {
          const { operationName, variables, extensions } = request;
          const { slot } = context as ApolloContext;
          await slot.respond?.({ query, document, operationName, variables, extensions }, metrics);
          return {};
        },
      });
    },
    stop: () => Promise.resolve(),
  };
}

/** A query that does not parse never reaches the gateway, and the service's plugins are to hear of it. */
const handOverSyntaxErrors: ApolloServerPlugin<ApolloContext> = {
  requestDidStart: () =>
    Promise.resolve({
      async willSendResponse({ source: query, document, request, contextValue, metrics }) {
        if (!query || document) return;
        const { operationName, variables, extensions } = request;
        await contextValue.slot.respond?.({ query, operationName, variables, extensions }, metrics);
      },
    }),
};

/** Whether the responder's reply takes this error's place. It formats its own. */
function isHandedOver({ extensions }: GraphQLFormattedError, hasPlugins: boolean): boolean {
  const code = extensions?.code;
  return code === 'INTERNAL_SERVER_ERROR' || (hasPlugins && code === 'GRAPHQL_PARSE_FAILED');
}

function briefly(formatted: GraphQLFormattedError, error: unknown): GraphQLFormattedError {
  if (formatted.extensions?.code !== 'GRAPHQL_PARSE_FAILED') return formatted;
  const fault = syntaxFault(unwrapResolverError(error) as Error);
  if (fault instanceof RowhouseError)
    return { message: fault.message, extensions: { code: fault.code } };
  return { ...formatted, message: formatted.message.slice(0, 500) };
}

function withLibrary(caller: Caller, extensions: GraphQLRequest['extensions']): Caller {
  const name = (extensions?.clientLibrary as { name?: unknown } | null | undefined)?.name;
  if (caller.client.name || typeof name !== 'string') return caller;
  return { ...caller, client: { ...caller.client, name: name.slice(0, 256) } };
}

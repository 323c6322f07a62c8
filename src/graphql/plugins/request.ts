import { createHash } from 'node:crypto';
import { HeaderMap, type GraphQLResponse } from '@apollo/server';
import { PrefixingKeyValueCache } from '@apollo/utils.keyvaluecache';
import { GraphQLError, OperationTypeNode } from 'graphql';
import type { Caller } from '../../operation/caller.js';
import type { GraphQLRequest } from '../../operation/feature.js';
import type { Operation } from '../../operation/operation.js';
import { parseQuery } from '../documents.js';
import type { Plugin } from '../options.js';
import type { Choice, Plan, Plans } from '../plans.js';
import { failureReply, formatWith, type Reply } from '../reply.js';
import { Audience } from './audience.js';
import { CachePolicy } from './cache-policy.js';
import { Hooks, type RequestContext } from './hooks.js';
import { replyFrom, resultFrom, showReply } from './response.js';
import type { Plugins } from './setup.js';

/**
 * One request as its plugins see it. Apollo Server would call them outside the unit of work, where
 * there is no viewer and no `prisma`. Here `begin` runs within it, and `finish` after its commit.
 */
export class PluginRequest {
  readonly caller: Caller;
  readonly #audience: Audience;
  #attempt: { hooks: Hooks; operation: Operation } | undefined;
  #peeked: Choice | undefined;

  constructor(
    private readonly plugins: Plugins,
    private readonly plans: Plans,
    private readonly request: GraphQLRequest,
    caller: Caller,
  ) {
    this.#audience = new Audience(caller, plugins.headersRead);
    this.caller = this.#audience.caller;
  }

  /** The kind of unit of work depends on it. Undefined for an invalid request, which `begin` refuses. */
  peek(): Choice | undefined {
    try {
      return (this.#peeked = this.plans.choose(this.request));
    } catch {
      return undefined;
    }
  }

  /** What a hook did in a failed attempt is rolled back, so to plugins each is a request of its own. */
  async begin(operation: Operation): Promise<Plan> {
    const { request } = this;
    if (this.#attempt) await this.finish(retried());
    const hooks = new Hooks(this.plugins.list, this.#contextFor(operation));
    const { context } = hooks;
    this.#attempt = { hooks, operation };

    await hooks.requestDidStart();
    context.source = request.query;
    context.queryHash = createHash('sha256').update(request.query).digest('hex');
    await hooks.tell('didResolveSource');
    const parse = (): Choice['document'] =>
      (context.document = request.document ?? this.#peeked?.document ?? parseQuery(request.query));
    const document = await hooks.around('parsingDidStart', parse);
    const choice = await hooks.around(
      'validationDidStart',
      () => this.#peeked ?? this.plans.choose({ ...request, document }),
    );
    context.document = choice.document;
    context.operation = choice.operation;
    context.operationName = choice.operation.name?.value ?? null;
    await hooks.tell('didResolveOperation');

    // A response cache makes its keys from the source, and may keep them in a store of its own.
    if (hooks.mayAnswer) {
      context.source += `\n# ${this.#audience.digest(context.queryHash, operation.context)}`;
    }
    const answer = await hooks.responseForOperation();
    const intercept = answer ? undefined : await hooks.executionDidStart();
    this.#refuseRewriting(context, choice);
    const plan = choice.plan(context.request.variables, intercept);
    return answer ? { ...plan, answer: accept(answer, context) } : plan;
  }

  /** Shows the reply to the plugins, and gives it as they leave it. */
  async finish(reply: Reply): Promise<Reply> {
    const { service, log } = this.plugins;
    const { errors } = reply.result;
    if (!this.#attempt) {
      const error = errors?.[0];
      if (error) await this.#tellAll((plugin) => plugin.contextCreationDidFail?.({ error }));
      return reply;
    }
    const { hooks, operation } = this.#attempt;
    const { context } = hooks;
    const writes = this.#peeked?.operation.operation === OperationTypeNode.MUTATION;
    this.#attempt = undefined;
    if (this.#audience.outgrewDigest()) context.overallCachePolicy.restrict({ maxAge: 0 });
    try {
      await hooks.end(errors, () => showReply(reply, context.response));
      return replyFrom(context.response, reply, writes, this.#audience.headers);
    } catch (thrown) {
      const failure = { requestContext: context, error: thrown as Error };
      await this.#tellAll((plugin) => plugin.unexpectedErrorProcessingRequest?.(failure));
      // Whether a mutation is stored has been decided, and its client must learn which.
      if (writes) {
        operation.log.error({ err: thrown }, 'A plugin failed after the end of a mutation');
        return reply;
      }
      return formatWith(service, failureReply(thrown, operation.report, log), log);
    }
  }

  async #tellAll(call: (plugin: Plugin) => Promise<void> | undefined): Promise<void> {
    const calls = this.plugins.list.map(async (plugin) => call(plugin));
    for (const outcome of await Promise.allSettled(calls)) {
      if (outcome.status === 'fulfilled') continue;
      const details = { err: outcome.reason as unknown, requestId: this.caller.requestId };
      this.plugins.log.error(details, 'A plugin failed while it was told of an error');
    }
  }

  #contextFor({ context, tenant, log }: Operation): RequestContext {
    const { query, operationName, variables, extensions, http, sharesHeaders } = this.request;
    const { method = 'GET', search = '', body, metrics } = http ?? {};
    const headers = this.#audience.headerMap();
    // Made now, so that a hook can still add to them after the commit.
    void context.response;
    return {
      logger: log,
      cache: new PrefixingKeyValueCache(this.plugins.cache, `${tenant.id}:`),
      schema: this.plugins.schema,
      request: {
        query,
        operationName: operationName ?? undefined,
        // A further attempt starts from what was sent.
        variables: structuredClone(variables ?? undefined),
        extensions: extensions ?? undefined,
        http: { method, search, body, headers },
      },
      response: { http: { headers: new HeaderMap() } },
      contextValue: context,
      metrics: { persistedQueryHit: false, persistedQueryRegister: false, ...metrics },
      overallCachePolicy: new CachePolicy(),
      requestIsBatched: Boolean(http && sharesHeaders),
    };
  }

  #refuseRewriting({ request, document }: RequestContext, choice: Choice): void {
    const { query, operationName } = this.request;
    const sameName = (request.operationName ?? null) === (operationName ?? null);
    if (request.query === query && sameName && document === choice.document) return;
    throw new Error(
      "A plugin has replaced the request's query, document or operationName. It may change only the variables.",
    );
  }
}

function accept({ http, body }: GraphQLResponse, { response }: RequestContext): Plan['answer'] {
  response.http.status = http.status ?? response.http.status;
  for (const [name, value] of http.headers) response.http.headers.set(name, value);
  return resultFrom(body);
}

function retried(): Reply {
  const message = 'This attempt was rolled back, and the operation runs again.';
  const errors = [new GraphQLError(message, { extensions: { code: 'RETRIED' } })];
  return { result: { errors }, status: 503 };
}

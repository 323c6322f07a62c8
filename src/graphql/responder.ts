import type { ExecutionResult } from 'graphql';
import { RowhouseError } from '../errors.js';
import { header, type Caller } from '../operation/caller.js';
import type { Context, Credentials } from '../operation/context.js';
import { startReport } from '../operation/feature.js';
import type { Around, GraphQLRequest, Mutation, Report } from '../operation/feature.js';
import type { HostedService } from '../operation/hosted-service.js';
import type { Operation } from '../operation/operation.js';
import { joined } from '../operation/response-headers.js';
import type { OperationRunner } from '../operation/runner.js';
import { LIMITS } from '../settings/limits.js';
import { checkReplySize } from './cost/cost.js';
import type { GraphQLService } from './options.js';
import { Plans, type Choice, type Plan } from './plans.js';
import { PluginRequest } from './plugins/request.js';
import { pluginsOf, type Plugins } from './plugins/setup.js';
import { failureReply, formatWith, resultReply, type Reply } from './reply.js';

/** A request that may run. With plugins, which may change its variables, each attempt has its plan. */
export interface Admitted {
  request: GraphQLRequest;
  credentials: Credentials;
  plan: Plan | ((operation: Operation) => Promise<Plan>);
}

export type Perform = (plan: Plan, context: Context) => Promise<ExecutionResult>;

type Body = (report: Report) => Promise<ExecutionResult>;

/** Carries a mutation's errors out of its unit of work, which rolls that back. */
class Failed extends Error {
  constructor(readonly result: ExecutionResult) {
    super('The mutation had errors.');
  }
}

const MAX_TRACE = 1000;

/** Answers the GraphQL requests to one service, whichever way they came. */
export class Responder {
  /** Undefined for a service that has none. */
  readonly plugins: Plugins | undefined;
  readonly #plans: Plans;

  constructor(
    readonly runner: OperationRunner,
    readonly service: HostedService<GraphQLService>,
  ) {
    this.#plans = new Plans(service.graphql, service.development, service.limits);
    this.plugins = pluginsOf(service, runner.options.log);
  }

  /** Whether the document needs no parsing. */
  knows(query: string): boolean {
    return this.#plans.has(query);
  }

  /** Never rejects: each failure is a reply. A transport that can stream gives `subscribe`. */
  execute(request: GraphQLRequest, caller: Caller, subscribe?: Perform): Promise<Reply> {
    const hooks = this.plugins && new PluginRequest(this.plugins, this.#plans, request, caller);
    const reply = this.answer(hooks?.caller ?? caller, async (report) => {
      const admitted = await this.#admit(request, report, hooks);
      if (report.kind !== 'subscription') return this.run(admitted, report);
      if (subscribe) return this.run(admitted, report, subscribe);
      throw new RowhouseError('BAD_REQUEST', 'A subscription needs a WebSocket (graphql-ws).');
    });
    return hooks ? reply.then((made) => hooks.finish(made)) : reply;
  }

  /** Turns the outcome of `body` into a reply, and tells the features. */
  answer(caller: Caller, body: Body, kind: Report['kind'] = 'unknown'): Promise<Reply> {
    const report = startReport(this.service.name, kind, caller);
    return this.runner.surround(report, () => this.#answer(report, body));
  }

  async #answer(report: Report, body: Body): Promise<Reply> {
    const { log } = this.runner.options;
    if (this.service.development) report.trace = [];
    let reply: Reply;
    try {
      const result = await body(report);
      const causes = result.errors?.map(({ originalError }) => originalError);
      if (causes) await this.runner.blameFields(this.service, report, causes);
      reply = resultReply(result, report, log);
      if (report.replayed) reply.replayed = true;
    } catch (error) {
      await this.runner.blameFields(this.service, report, [error]);
      reply = failureReply(error, report, log);
      if (report.kind === 'mutation' && report.calls.length > 0) reply.result.data = null;
    }
    if (reply.headers) report.headers = joined(report.headers, reply.headers);
    reply.headers = report.headers;
    // Turned away for want of a database or of capacity, an operation has done nothing to bill.
    // Nor has a replay.
    if (reply.retryAfter || reply.replayed) report.calls = [];
    this.runner.finish(report);
    if (report.trace && header(report.caller.headers, 'x-rowhouse-debug') === 'sql') {
      const sql = report.trace.slice(0, MAX_TRACE).map((statement) => statement.sql);
      reply.result.extensions = { ...reply.result.extensions, sql };
    }
    return formatWith(this.service.definition, reply, log);
  }

  /** The reply to a request that its transport has turned away. */
  refuse(caller: Caller, error: unknown): Reply {
    const { log } = this.runner.options;
    const report = startReport(this.service.name, 'unknown', caller);
    const reply = failureReply(error, report, log);
    this.runner.finishRefused(report);
    return formatWith(this.service.definition, reply, log);
  }

  /** Executes in one unit of work, which ends after the last field has resolved. */
  async run(
    { request, credentials, plan: planned }: Admitted,
    report: Report,
    perform: Perform = (plan, context) => plan.execute(context),
  ): Promise<ExecutionResult> {
    const { runner, service } = this;
    const writes = report.kind === 'mutation';
    const anonymous = !report.tenant && !service.forOperator;
    const task = {
      service,
      report,
      writes,
      maxBytes: LIMITS.readBytes,
      ...(!anonymous && { credentials }),
    };
    let rootFields: Plan['rootFields'] = [];
    async function resolve(plan: Plan, context: Context): Promise<ExecutionResult> {
      ({ rootFields } = plan);
      report.calls = rootFields.map(({ field }) => ({ field, failed: true }));
      const outcome = plan.answer ?? (await perform(plan, context));
      if (writes && outcome.errors && !service.forOperator) throw new Failed(outcome);
      checkReplySize(outcome.data);
      return outcome;
    }
    const attempts = <T>(around: Around<T>, timeoutMs?: number): Promise<T> =>
      runner.run({ ...task, timeoutMs }, (operation) => {
        const { context } = operation;
        const within = (plan: Plan): Promise<T> => around(context, () => resolve(plan, context));
        return typeof planned === 'function' ? planned(operation).then(within) : within(planned);
      });

    let result: ExecutionResult;
    try {
      const mutation = { service: service.definition, request, credentials, report, run: attempts };
      const takenOver = writes ? this.#offer(mutation) : undefined;
      result = await (takenOver ?? attempts((_, resolveFields) => resolveFields()));
    } catch (error) {
      if (error instanceof Failed) return { ...error.result, data: null };
      throw error;
    }
    report.calls = rootFields.map(({ key, field }) => ({
      field,
      failed:
        result.data === null || (result.errors?.some(({ path }) => path?.[0] === key) ?? false),
    }));
    return result;
  }

  /** Everything that can refuse a request without a connection. */
  async #admit(request: GraphQLRequest, report: Report, hooks?: PluginRequest): Promise<Admitted> {
    const { runner, service } = this;
    const { tenant, credentials } = await runner.admission.identify(service, report);
    if (tenant) await runner.admission.admit(service, report);
    if (tenant && hooks) {
      // Plugins hear of an invalid request too, and need a context for that.
      describe(report, hooks.peek());
      return { request, credentials, plan: (operation) => hooks.begin(operation) };
    }
    const choice = this.#plans.choose(request);
    describe(report, choice);
    const plan = choice.plan(request.variables);
    // Introspection alone does without a tenant.
    if (!tenant && plan.rootFields.length > 0) await runner.admission.admit(service, report);
    return { request, credentials, plan };
  }

  #offer(mutation: Mutation): Promise<ExecutionResult> | undefined {
    for (const feature of this.runner.options.features) {
      const running = feature.mutate?.(mutation);
      if (running) return running;
    }
    return undefined;
  }
}

function describe(report: Report, choice: Choice | undefined): void {
  if (!choice) return;
  report.kind = choice.operation.operation;
  report.name = choice.operation.name?.value.slice(0, 128);
}

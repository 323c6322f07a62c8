import { OperationTypeNode, type ExecutionResult } from 'graphql';
import { RowhouseError } from '../errors.js';
import { header, type Caller } from '../operation/caller.js';
import type { Credentials } from '../operation/context.js';
import {
  startReport,
  type GraphQLRequest,
  type Mutation,
  type Report,
} from '../operation/feature.js';
import type { HostedService } from '../operation/hosted-service.js';
import type { Operation } from '../operation/operation.js';
import type { OperationRunner } from '../operation/runner.js';
import { LIMITS } from '../settings/limits.js';
import { checkReplySize } from './cost/cost.js';
import { Plans, type Plan } from './plans.js';
import { failureReply, resultReply, type Reply } from './reply.js';

/** A request that may run. */
export interface Admitted {
  request: GraphQLRequest;
  plan: Plan;
  credentials: Credentials;
}

/** Carries a mutation's errors out of its unit of work, which rolls that back. */
class Failed extends Error {
  constructor(readonly result: ExecutionResult) {
    super('The mutation had errors.');
  }
}

const MAX_TRACE = 1000;

/** Answers the GraphQL requests to one service, whichever way they came. */
export class Responder {
  readonly #plans: Plans;

  constructor(
    readonly runner: OperationRunner,
    readonly service: HostedService,
  ) {
    this.#plans = new Plans(service.graphql, service.development);
  }

  /** A query or a mutation. Never rejects: each failure is a reply. */
  execute(request: GraphQLRequest, caller: Caller): Promise<Reply> {
    return this.answer(caller, async (report) => {
      const admitted = await this.admit(request, report);
      if (report.kind !== 'subscription') return this.run(admitted, report);
      throw new RowhouseError('BAD_REQUEST', 'A subscription needs a WebSocket (graphql-ws).');
    });
  }

  /** Turns the outcome of `body` into a reply, and tells the features. */
  async answer(caller: Caller, body: (report: Report) => Promise<ExecutionResult>): Promise<Reply> {
    const { log } = this.runner.options;
    const report = startReport(this.service.name, 'unknown', caller);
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
    // Turned away for want of a database or of capacity, an operation has done nothing to bill.
    // Nor has a replay.
    if (reply.retryAfter || reply.replayed) report.calls = [];
    this.runner.finish(report);
    if (report.trace && header(caller.headers, 'x-rowhouse-debug') === 'sql') {
      reply.result.extensions = { sql: report.trace.slice(0, MAX_TRACE).map(({ sql }) => sql) };
    }
    return reply;
  }

  /** The reply to a request that its transport has turned away. */
  refuse(caller: Caller, error: unknown): Reply {
    const report = startReport(this.service.name, 'unknown', caller);
    const reply = failureReply(error, report, this.runner.options.log);
    this.runner.finish(report);
    return reply;
  }

  /** Everything that can refuse a request without a connection. */
  async admit(request: GraphQLRequest, report: Report): Promise<Admitted> {
    const { runner, service } = this;
    const { tenant, credentials } = await runner.admission.identify(service, report);
    if (tenant) await runner.admission.admit(service, report);
    const plan = this.#plans.plan(request);
    report.kind = plan.operation.operation;
    report.name = plan.operation.name?.value.slice(0, 128);
    // Introspection alone does without a tenant.
    if (!tenant && plan.rootFields.length > 0) await runner.admission.admit(service, report);
    return { request, plan, credentials };
  }

  /** Executes in one unit of work, which ends after the last field has resolved. */
  async run(
    { request, plan, credentials }: Admitted,
    report: Report,
    execute = ({ context }: Operation): ExecutionResult | Promise<ExecutionResult> =>
      plan.execute(context),
  ): Promise<ExecutionResult> {
    const { runner, service } = this;
    const writes = plan.operation.operation === OperationTypeNode.MUTATION;
    const anonymous = !report.tenant && !service.forOperator;
    const task = {
      service,
      report,
      writes,
      maxBytes: LIMITS.readBytes,
      ...(!anonymous && { credentials }),
    };
    async function resolve(operation: Operation): Promise<ExecutionResult> {
      report.calls = plan.rootFields.map(({ field }) => ({ field, failed: true }));
      const outcome = await execute(operation);
      if (writes && outcome.errors && !service.forOperator) throw new Failed(outcome);
      checkReplySize(outcome.data);
      return outcome;
    }
    let result: ExecutionResult;
    try {
      const takenOver = writes
        ? this.#offer({
            service: service.definition,
            request,
            credentials,
            report,
            run: (around, timeoutMs) =>
              runner.run({ ...task, timeoutMs }, (operation) =>
                around(operation.context, () => resolve(operation)),
              ),
          })
        : undefined;
      result = await (takenOver ?? runner.run(task, resolve));
    } catch (error) {
      if (error instanceof Failed) return { ...error.result, data: null };
      throw error;
    }
    report.calls = plan.rootFields.map(({ key, field }) => ({
      field,
      failed:
        result.data === null || (result.errors?.some(({ path }) => path?.[0] === key) ?? false),
    }));
    return result;
  }

  #offer(mutation: Mutation): Promise<ExecutionResult> | undefined {
    for (const feature of this.runner.options.features) {
      const running = feature.mutate?.(mutation);
      if (running) return running;
    }
    return undefined;
  }
}

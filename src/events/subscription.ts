import { createSourceEventStream, type ExecutionResult } from 'graphql';
import type { Plan } from '../graphql/plans.js';
import type { Responder } from '../graphql/responder.js';
import type { Caller } from '../operation/caller.js';
import type { GraphQLRequest, Report } from '../operation/feature.js';
import { isLastEvent } from './event.js';

type Results = AsyncGenerator<ExecutionResult, void, void>;

/** After these, no later event could do better. */
const FINAL = /^(UNAUTHENTICATED|UNAUTHORIZED|FORBIDDEN|TENANT_)/;

/** Any operation on a transport that can stream: one result, or a subscription's results. */
export async function executeOrSubscribe(
  responder: Responder,
  request: GraphQLRequest,
  caller: Caller,
): Promise<ExecutionResult | Results> {
  let source: { plan: Plan; events: AsyncIterable<unknown> } | undefined;
  const { result, headers } = await responder.execute(request, caller, async (plan, context) => {
    const events = await createSourceEventStream({
      schema: responder.service.graphql,
      document: plan.document,
      operationName: request.operationName,
      variableValues: plan.variables,
      contextValue: context,
    });
    if (!(Symbol.asyncIterator in events)) return events;
    source = { plan, events };
    return {};
  });
  if (headers?.has('set-cookie')) {
    const { requestId } = caller;
    responder.runner.options.log.warn({ requestId }, 'A cookie cannot be set over a WebSocket');
  }
  if (!source) return result;
  const events = source.events[Symbol.asyncIterator]();
  if (result.errors) return (await events.return?.(), result);

  const results = resolveEach(responder, request, source.plan, caller, events);
  const finish = results.return.bind(results);
  // A generator's own `return` would wait behind the `next` that is waiting for an event.
  results.return = async () => (await events.return?.(), finish());
  return results;
}

/** Each event gets a fresh check of the token, and a unit of work with fresh loaders. */
async function* resolveEach(
  responder: Responder,
  request: GraphQLRequest,
  plan: Plan,
  caller: Caller,
  events: AsyncIterator<unknown>,
): Results {
  const { runner, service } = responder;
  let over = false;

  async function resolve(payload: unknown, report: Report): Promise<ExecutionResult> {
    const { credentials } = await runner.admission.identify(service, report);
    await runner.admission.current(report);
    return responder.run({ request, plan, credentials }, report, async (_, context) => {
      const result = await plan.execute(context, payload);
      over ||= isLastEvent(context);
      return result;
    });
  }

  try {
    while (!over) {
      const { done, value } = (await events.next()) as IteratorResult<unknown, unknown>;
      if (done) return;
      const { result } = await responder.answer(
        caller,
        (report) => resolve(value, report),
        'event',
      );
      const [error] = result.errors ?? [];
      const code = (error?.path?.length ?? 0) <= 1 ? String(error?.extensions.code) : '';
      over ||= FINAL.test(code);
      if (code !== 'NOT_FOUND') yield result;
    }
  } catch (error) {
    yield responder.refuse(caller, error).result;
  } finally {
    await events.return?.();
  }
}

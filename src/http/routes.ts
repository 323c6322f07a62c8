import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Hosted } from '../app/hosting.js';
import type { Route } from '../app/route.js';
import type { ErrorCode } from '../errors.js';
import { failureReply } from '../graphql/reply.js';
import { startReport, type Report } from '../operation/feature.js';
import type { OperationRunner } from '../operation/runner.js';
import { streamBody } from './body.js';
import { addHeaders, httpCaller, sendReply } from './exchange.js';
import { sendRouteReply } from './route-reply.js';

type Request = FastifyRequest<{ Params: Record<string, string> }>;

/** GraphQL answers these with 200. A plain route has only its status to tell them by. */
const STATUS: Partial<Record<ErrorCode, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  CONFLICT: 409,
};

/** A route of a service's own, behind the same checks as its GraphQL endpoint. */
export function addRoute(
  fastify: FastifyInstance,
  runner: OperationRunner,
  service: Hosted,
  route: Route,
): void {
  const { method, path, maxBodyBytes = service.limits.bodyBytes } = route;
  async function answer(request: Request, response: FastifyReply, report: Report): Promise<void> {
    response.header('cache-control', 'no-store');
    try {
      const { credentials } = await runner.admission.identify(service, report);
      await runner.admission.admit(service, report);
      const handling = route.handle({
        params: request.params,
        query: new URLSearchParams(/\?.*/s.exec(request.url)?.[0]),
        headers: request.headers,
        body: streamBody(request.raw, maxBodyBytes),
        async work(body, { readOnly = method === 'GET', timeoutMs } = {}) {
          // An upload can outlast a change of the tenant's status, or its move.
          report.tenant = await runner.admission.current(report);
          const task = { service, report, credentials, writes: !readOnly, timeoutMs };
          return runner.run(task, ({ context }) => body(context));
        },
      });
      const { requiredHeaders } = service.definition;
      // Also if the route fails: a unit of work that has committed before that still counts.
      const reply = await Promise.resolve(handling).finally(
        () => void addHeaders(response, report.headers, requiredHeaders),
      );
      await sendRouteReply(response, reply, requiredHeaders);
    } catch (error) {
      await runner.blameFields(service, report, [error]);
      const reply = failureReply(error, report, runner.options.log);
      if (reply.status === 200) reply.status = STATUS[report.outcome as ErrorCode] ?? 400;
      // Only a broken connection can tell the client that the stream is incomplete.
      if (response.raw.headersSent) response.raw.destroy();
      else sendReply(response.header('cache-control', 'no-store'), reply);
    } finally {
      runner.finish(report);
    }
  }

  fastify.route<{ Params: Request['params'] }>({
    method,
    url: path,
    async handler(request, response) {
      const report = startReport(service.name, 'route', httpCaller(request, response));
      report.name = `${method} ${path}`;
      await runner.surround(report, () => answer(request, response, report));
      return response;
    },
  });
}

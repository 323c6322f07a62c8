import cors from '@fastify/cors';
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { RowhouseError } from '../errors.js';
import { failureReply } from '../graphql/reply.js';
import type { Log } from '../log.js';
import { callerOf, requestIdOf } from '../operation/caller.js';
import { startReport } from '../operation/feature.js';
import type { Config } from '../settings/config.js';
import { badRequest } from './body.js';
import { sendReply } from './exchange.js';

const LOCAL_ORIGIN = /^https?:\/\/(([a-z\d-]+\.)*localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;
/** Long enough to upload a large import. Headers have Node's own limit of a minute. */
const REQUEST_TIMEOUT_MS = 30 * 60_000;

export function allowsOrigin({ corsOrigins, production }: Config, origin: string): boolean {
  return corsOrigins?.includes(origin.toLowerCase()) ?? (!production && LOCAL_ORIGIN.test(origin));
}

export function noSuchRoute(): RowhouseError {
  return new RowhouseError('NOT_FOUND', 'There is no such route.', { status: 404 });
}

/** An HTTP server with what all routes share: request ids, CORS, and errors in GraphQL's shape. */
export async function createFastify(config: Config, log: Log): Promise<FastifyInstance> {
  const fail = (error: unknown, request: FastifyRequest, response: FastifyReply): FastifyReply => {
    const report = startReport('', 'route', callerOf(request.headers, request.id));
    return sendReply(response, failureReply(error, report, log));
  };
  const fastify = Fastify({
    genReqId: ({ headers }) => requestIdOf(headers),
    requestTimeout: REQUEST_TIMEOUT_MS,
    // A request that has reached a draining process is still served, and its connection closed.
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true },
    frameworkErrors(_, request, response) {
      fail(badRequest('The URL is not valid.'), request, response);
    },
    clientErrorHandler(error, socket) {
      const status = error.code === 'HPE_HEADER_OVERFLOW' ? 431 : 400;
      const message =
        status === 431 ? 'The URL and headers are too long.' : 'This is not valid HTTP.';
      const body = JSON.stringify({ errors: [{ message, extensions: { code: 'BAD_REQUEST' } }] });
      const head = `content-type: application/json\r\ncontent-length: ${body.length}\r\nconnection: close`;
      if (socket.writable) socket.write(`HTTP/1.1 ${status} Bad Request\r\n${head}\r\n\r\n${body}`);
      socket.destroy();
    },
  });
  // Each route reads its own body, with its own limit and charset.
  for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']) {
    fastify.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  }
  fastify.addHook('onRequest', (request, response, done) => {
    response.header('x-request-id', request.id).header('x-content-type-options', 'nosniff');
    done();
  });
  await fastify.register(cors, {
    origin: (origin, answer) => answer(null, origin !== undefined && allowsOrigin(config, origin)),
    methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
    exposedHeaders: ['x-request-id', 'retry-after', 'idempotent-replayed'],
    maxAge: 3600,
    strictPreflight: false,
  });
  fastify.setErrorHandler(fail);
  fastify.setNotFoundHandler((request, response) => fail(noSuchRoute(), request, response));
  return fastify;
}

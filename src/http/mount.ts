import { once } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import type { Installation } from '../app/installation.js';
import { shuttingDown } from '../errors.js';
import { settlesWithin } from '../time.js';
import { addEndpoints } from './endpoints.js';
import { createFastify, noSuchRoute } from './fastify.js';
import { pathOf, setUrl, urlUnder } from './prefix.js';
import { declineUpgrade, wantsWebSocket } from './upgrades.js';

/** Both functions can be passed on as they are. */
export interface Mount {
  /** Answers a request to one of Rowhouse's paths. Any other goes to `next`, or else gets a 404. */
  handler: (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;
  /** For the server's `upgrade` event. Other upgrades go to `next`, or else to its other listeners. */
  upgrade: (request: IncomingMessage, socket: Duplex, head: Buffer, next?: () => void) => void;
  /** Answers the requests that it has, and refuses new ones. The host's server stays open. */
  close(): Promise<void>;
}

/** Serves an installation inside a server that is somebody else's. */
export async function mount(installation: Installation, prefix: string): Promise<Mount> {
  const fastify = await createFastify(installation.config, installation.log);
  const open = new Set<ServerResponse>();
  let closing = false;
  fastify.addHook('onRequest', (request, response, done) => {
    if (!urlUnder(prefix, request.raw)) return done(noSuchRoute());
    // Fastify would replace the cookies that the host has set with those of a service.
    const cookies = response.raw.getHeader('set-cookie');
    if (cookies) response.header('set-cookie', cookies);
    done(closing ? shuttingDown() : undefined);
  });
  const endpoints = await addEndpoints(fastify, installation);

  async function drain(withinMs: number): Promise<void> {
    closing = true;
    await settlesWithin(Promise.allSettled([...open].map((own) => once(own, 'close'))), withinMs);
    for (const response of open) response.destroy();
  }

  return {
    handler(request, response, next) {
      const url = urlUnder(prefix, request);
      if (next && !(url && isServed(fastify, request, url))) return next();
      // Its client has left while the host was busy, so it will never tell that it has closed.
      if (response.destroyed) return;
      if (url) setUrl(request, url);
      if (!closing) open.add(response.once('close', () => open.delete(response)));
      fastify.routing(request, response);
    },

    upgrade(request, socket, head, next) {
      const url = urlUnder(prefix, request);
      if (url && endpoints.webSockets.take(url, request, socket, head)) return;
      const { server } = socket as Duplex & { server: Server };
      const isPlainHttp = url && !wantsWebSocket(request) && isServed(fastify, request, url);
      if (next && !isPlainHttp) next();
      else if (isPlainHttp || server.listenerCount('upgrade') <= 1) {
        declineUpgrade(server, request, socket, head);
      }
    },

    close: () => endpoints.close(drain),
  };
}

function isServed(
  fastify: FastifyInstance,
  { method = 'GET', headers }: IncomingMessage,
  url: string,
): boolean {
  // The home page is the host's.
  if (pathOf(url) === '') return false;
  // CORS has a route for OPTIONS at every path. A preflight belongs to whoever serves its request.
  const meant = method === 'OPTIONS' ? (headers['access-control-request-method'] ?? 'GET') : method;
  if (meant === 'OPTIONS') return false;
  // For a URL that it cannot read, the router finds a stand-in, which has no `searchParams`.
  return fastify.findRoute({ method: meant, url })?.searchParams !== undefined;
}

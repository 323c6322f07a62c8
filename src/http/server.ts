import type { AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';
import type { Installation } from '../app/installation.js';
import { codeOf } from '../errors.js';
import { settlesWithin } from '../time.js';
import { addEndpoints } from './endpoints.js';
import { createFastify } from './fastify.js';
import { declineUpgrade } from './upgrades.js';

export interface Server {
  url: string;
  hasConsole: boolean;
  /** Takes no new connections, and answers the requests that it has. */
  close(): Promise<void>;
}

/** Serves an installation on a server of its own. It listens whether or not the database is up. */
export async function startServer(installation: Installation): Promise<Server> {
  const { config, log } = installation;
  const fastify = await createFastify(config, log);
  const endpoints = await addEndpoints(fastify, installation);
  fastify.server.on('upgrade', (request, socket, head) => {
    if (endpoints.webSockets.take(request.url ?? '', request, socket, head)) return;
    declineUpgrade(fastify.server, request, socket, head);
  });
  return {
    url: await listen(fastify, config.host, config.port),
    hasConsole: endpoints.hasConsole,
    close: () => endpoints.close((withinMs) => drain(fastify, withinMs)),
  };
}

async function listen(fastify: FastifyInstance, host: string, port: number): Promise<string> {
  try {
    // Fastify's own `listen` would open a second server for "localhost", which `drain` cannot reach.
    await new Promise<void>((resolve, reject) =>
      fastify.server.once('error', reject).listen({ host, port }, resolve),
    );
  } catch (cause) {
    const problem =
      codeOf(cause) === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${codeOf(cause)})`;
    throw new Error(`Port ${port} on ${host} ${problem}. Set PORT or HOST to another.`, { cause });
  }
  const name = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  const address = fastify.server.address() as AddressInfo;
  return `http://${name.includes(':') ? `[${name}]` : name}:${address.port}`;
}

async function drain({ server }: FastifyInstance, withinMs: number): Promise<void> {
  const closed = new Promise((resolve) => server.close(resolve));
  // A client that always has its next request ready would keep its connection for good.
  server.prependListener('request', (_, response) => response.setHeader('connection', 'close'));
  const sweeper = setInterval(() => server.closeIdleConnections(), 50);
  await settlesWithin(closed, withinMs);
  clearInterval(sweeper);
  server.closeAllConnections();
}

import type { IncomingHttpHeaders, IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parse, type ExecutionResult } from 'graphql';
import { CloseCode, handleProtocols, makeServer, type Server as Protocol } from 'graphql-ws';
import { WebSocketServer, type WebSocket } from 'ws';
import { RowhouseError } from '../errors.js';
import { executeOrSubscribe } from '../events/subscription.js';
import type { Responder } from '../graphql/responder.js';
import { callerOf } from '../operation/caller.js';
import type { Config } from '../settings/config.js';
import { allowsOrigin } from './fastify.js';

interface Peer {
  headers: IncomingHttpHeaders;
  /** What to do when the socket closes. */
  listeners: Set<() => void>;
}

const PING_MS = 15_000;
const GOODBYE_MS = 1000;
const MAX_OPERATIONS = 100;
const MAX_UNSENT_BYTES = 16 * 2 ** 20;
const GOING_AWAY = 1001;

// graphql-ws wants a document of its own to look at. The responder has dealt with the real one.
const STAND_IN = parse('{ __typename }');

/** The `graphql-ws` protocol at each service's path, through the same responder as HTTP. */
export class WebSockets {
  readonly #endpoints = new Map<string, { sockets: WebSocketServer; protocol: Protocol<Peer> }>();
  readonly #running = new Set<Promise<unknown>>();
  #closing = false;

  constructor(
    server: Server,
    responders: readonly Responder[],
    private readonly config: Config,
  ) {
    for (const responder of responders) {
      const { definition, limits } = responder.service;
      const sockets = new WebSocketServer({
        noServer: true,
        maxPayload: limits.bodyBytes,
        handleProtocols,
      });
      this.#endpoints.set(definition.path, { sockets, protocol: this.#protocolOf(responder) });
    }
    server.on('upgrade', (request, socket, head) => {
      if (request.headers.upgrade?.toLowerCase() === 'websocket')
        this.#upgrade(request, socket, head);
      else serveAsHttp(server, request, socket, head);
    });
  }

  /** Answers the operations that are running, and then tells the clients to connect elsewhere. */
  async close(): Promise<void> {
    this.#closing = true;
    await Promise.allSettled(this.#running);
    await nextTurn();
    for (const socket of [...this.#endpoints.values()].flatMap(({ sockets }) => [
      ...sockets.clients,
    ])) {
      socket.close(GOING_AWAY, 'The server is shutting down');
      setTimeout(() => socket.terminate(), GOODBYE_MS).unref();
    }
  }

  #upgrade(request: IncomingMessage, raw: Duplex, head: Buffer): void {
    const { origin, host } = request.headers;
    const endpoint = this.#endpoints.get(request.url?.replace(/\/?(\?.*)?$/s, '') ?? '');
    // CORS does not cover WebSockets, and a browser would send a service's cookies along.
    const foreign =
      origin && origin.replace(/^\w+:\/\//, '') !== host && !allowsOrigin(this.config, origin);
    if (endpoint && !foreign && !this.#closing) {
      endpoint.sockets.handleUpgrade(request, raw, head, (socket) =>
        connect(endpoint.protocol, socket, request.headers),
      );
      return;
    }
    const status = endpoint
      ? foreign
        ? '403 Forbidden'
        : '503 Service Unavailable'
      : '404 Not Found';
    raw.on('error', () => raw.destroy());
    raw.end(`HTTP/1.1 ${status}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n`, () =>
      raw.destroy(),
    );
  }

  #protocolOf(responder: Responder): Protocol<Peer> {
    return makeServer<Record<string, unknown>, Peer>({
      onSubscribe: async ({ extra, connectionParams = {}, subscriptions }, _id, request) => {
        const caller = callerOf({ ...extra.headers, ...headersIn(connectionParams) });
        caller.onGone = (listener) => {
          extra.listeners.add(listener);
          return () => extra.listeners.delete(listener);
        };
        const refusal = this.#refusal(Object.keys(subscriptions).length);
        if (refusal) return responder.refuse(caller, refusal).result.errors;

        const { query, operationName, variables, extensions } = request;
        const running = executeOrSubscribe(
          responder,
          { query, operationName, variables, extensions, sharesHeaders: true },
          caller,
        );
        this.#running.add(running);
        const outcome = await running.finally(() => this.#running.delete(running));
        if ('errors' in outcome && !('data' in outcome)) return outcome.errors;
        return { schema: responder.service.graphql, document: STAND_IN, rootValue: outcome };
      },
      execute: ({ rootValue }) => rootValue as ExecutionResult,
    });
  }

  #refusal(operations: number): RowhouseError | undefined {
    if (this.#closing) return new RowhouseError('MAINTENANCE', 'This process is shutting down.');
    if (operations <= MAX_OPERATIONS) return undefined;
    return new RowhouseError(
      'OVERLOADED',
      `A socket runs at most ${MAX_OPERATIONS} operations at once.`,
    );
  }
}

function connect(protocol: Protocol<Peer>, socket: WebSocket, headers: IncomingHttpHeaders): void {
  const peer: Peer = { headers, listeners: new Set() };
  let answered = true;
  const pings = setInterval(() => {
    if (answered) socket.ping();
    else socket.terminate();
    answered = false;
  }, PING_MS).unref();

  const closed = protocol.opened(
    {
      protocol: socket.protocol,
      // Resolves once the system has taken the data, so a slow reader slows its own events.
      send: (data) =>
        new Promise((resolve) => {
          if (socket.bufferedAmount > MAX_UNSENT_BYTES) socket.terminate();
          socket.send(data, () => resolve());
        }),
      close: (code, reason) => socket.close(code, reason?.replace(/[^ -~]/g, '?').slice(0, 120)),
      onMessage(handle) {
        socket.on('message', (data: Buffer) => {
          if (socket.readyState !== socket.OPEN) return;
          handle(data.toString()).catch(() =>
            socket.close(CloseCode.BadRequest, 'Unexpected message'),
          );
        });
      },
    },
    peer,
  );
  socket.on('pong', () => (answered = true));
  // After a frame that is malformed or too large, ws closes the socket with the fitting code.
  socket.on('error', () => setTimeout(() => socket.terminate(), GOODBYE_MS).unref());
  socket.once('close', (code, reason) => {
    clearInterval(pings);
    for (const listener of peer.listeners) listener();
    void closed(code, reason.toString());
  });
}

/** A browser cannot set a WebSocket's headers, so they may come as connection parameters. */
function headersIn({ headers, ...others }: Record<string, unknown>): IncomingHttpHeaders {
  const given = Object.entries({ ...others, ...(typeof headers === 'object' && headers) })
    .map(([name, value]) => [name.toLowerCase(), value] as const)
    .filter(([name, value]) => typeof value === 'string' && PARAMETERS.includes(name));
  return Object.fromEntries(given) as IncomingHttpHeaders;
}

// No others: a service may trust a header that a proxy in front of it sets.
const PARAMETERS = [
  'authorization',
  'x-tenant',
  'x-request-id',
  'apollographql-client-name',
  'idempotency-key',
];

/** Java's client, for one, offers `Upgrade: h2c` with each request. Node leaves all offers to us. */
function serveAsHttp(server: Server, request: IncomingMessage, socket: Duplex, head: Buffer): void {
  const { method, url, httpVersion, rawHeaders } = request;
  const headers = rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && name.toLowerCase() !== 'upgrade'
      ? `${name}: ${rawHeaders[index + 1]}\r\n`
      : [],
  );
  const start = `${method} ${url} HTTP/${httpVersion}\r\n${headers.join('')}\r\n`;
  socket.unshift(Buffer.concat([Buffer.from(start, 'latin1'), head]));
  server.emit('connection', socket);
}

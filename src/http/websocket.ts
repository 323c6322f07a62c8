import { once } from 'node:events';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parse, type ExecutionResult } from 'graphql';
import { CloseCode, handleProtocols, makeServer, type Server as Protocol } from 'graphql-ws';
import { WebSocketServer, type WebSocket } from 'ws';
import { RowhouseError, shuttingDown } from '../errors.js';
import { executeOrSubscribe } from '../events/subscription.js';
import type { Responder } from '../graphql/responder.js';
import { callerOf } from '../operation/caller.js';
import type { Config } from '../settings/config.js';
import { allowsOrigin } from './fastify.js';
import { pathOf } from './prefix.js';
import { refuseUpgrade, wantsWebSocket } from './upgrades.js';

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
  }

  /** Answers the operations that are running, and then tells the clients to connect elsewhere. */
  async close(): Promise<void> {
    this.#closing = true;
    await Promise.allSettled(this.#running);
    await nextTurn();
    const open = [...this.#endpoints.values()].flatMap(({ sockets }) => [...sockets.clients]);
    for (const socket of open) {
      socket.close(GOING_AWAY, 'The server is shutting down');
      setTimeout(() => socket.terminate(), GOODBYE_MS).unref();
    }
    await Promise.allSettled(open.map((socket) => once(socket, 'close')));
  }

  /** False, and the socket is untouched, unless this asks for a WebSocket at a service's path. */
  take(url: string, request: IncomingMessage, raw: Duplex, head: Buffer): boolean {
    const endpoint = this.#endpoints.get(pathOf(url));
    if (!endpoint || !wantsWebSocket(request)) return false;
    const { origin, host } = request.headers;
    // CORS does not cover WebSockets, and a browser would send a service's cookies along.
    const foreign =
      origin && origin.replace(/^\w+:\/\//, '') !== host && !allowsOrigin(this.config, origin);
    if (foreign) refuseUpgrade(raw, '403 Forbidden');
    else if (this.#closing) refuseUpgrade(raw, '503 Service Unavailable');
    else {
      endpoint.sockets.handleUpgrade(request, raw, head, (socket) =>
        connect(endpoint.protocol, socket, request.headers),
      );
    }
    return true;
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
    if (this.#closing) return shuttingDown();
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

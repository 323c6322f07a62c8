import { print } from 'graphql';
import { createClient } from 'graphql-ws';
import WebSocket from 'ws';

const clients = [];
afterEach(() =>
  Promise.all(clients.splice(0).map((client) => client.terminate() ?? client.dispose())),
);

/** A graphql-ws client, closed after the test. */
export function socketClient(url, connectionParams, options) {
  const address = `${url.replace('http', 'ws')}/graphql`;
  const client = createClient({
    url: address,
    webSocketImpl: WebSocket,
    connectionParams,
    retryAttempts: 0,
    ...options,
  });
  clients.push(client);
  return client;
}

/** Collects an operation's results. `ended` is set once the server has ended it. */
export function collect(client, query, variables) {
  const stream = { results: [], ended: undefined };
  stream.stop = client.subscribe(
    { query: typeof query === 'string' ? query : print(query), variables },
    {
      next: (result) => stream.results.push(result),
      error: (errors) => (stream.ended = { errors }),
      complete: () => (stream.ended = 'complete'),
    },
  );
  return stream;
}

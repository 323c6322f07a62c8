import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { ApolloClient, HttpLink, InMemoryCache, gql } from '@apollo/client';
import { BatchHttpLink } from '@apollo/client/link/batch-http';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { RowhouseError } from '../../src/index.js';
import { packagePath } from '../../src/paths.js';
import { addTag, failure, mutation, tagsOf, useProxiedServer } from '../support/probe.js';
import { socketClient } from '../support/sockets.js';

const setup = useProxiedServer();
let safeRetries;

beforeAll(async () => {
  const page = readFileSync(packagePath('docs/idempotency.md'), 'utf8');
  // Within the package, where its imports are found.
  const file = packagePath('test/generated/safe-retries.ts');
  mkdirSync(packagePath('test/generated'), { recursive: true });
  writeFileSync(file, /```ts\n(.*?)```/s.exec(page)[1]);
  ({ safeRetries } = await import(file));
});

function writeThrough(link, body) {
  const client = new ApolloClient({ link: safeRetries.concat(link), cache: new InMemoryCache() });
  const document = gql(mutation(body));
  return async () => (await client.mutate({ mutation: document })).data;
}

describe.each([
  ['HttpLink', (options) => new HttpLink(options)],
  ['BatchHttpLink', (options) => new BatchHttpLink(options)],
])("the manual's links, before %s", (_, linkOf) => {
  let replies;
  /** `after` is called with the number of each reply, and may lose it. */
  function over(after = () => {}) {
    replies = [];
    return linkOf({
      uri: `${setup.server.url}/graphql`,
      headers: { 'x-tenant': setup.tenant.slug },
      async fetch(url, init) {
        const response = await fetch(url, init);
        after(replies.push([response.status, response.headers.get('idempotent-replayed')]));
        return response;
      },
    });
  }

  test('write once when a reply is lost, and again for a further call', async () => {
    const link = over((count) => {
      if (count === 1) throw new TypeError('fetch failed');
    });
    const write = writeThrough(link, addTag('tag'));
    expect(await write()).toEqual({ write: 'tag' });
    expect(replies).toEqual([
      [200, null],
      [200, 'true'],
    ]);
    expect(await tagsOf(setup.tenant)).toEqual(['tag']);
    await write();
    expect(await tagsOf(setup.tenant)).toEqual(['tag', 'tag']);
  });

  test('write once after COMMIT_UNKNOWN', async () => {
    const { proxy } = setup;
    proxy.onCommit = () => ((proxy.down = true), proxy.forget(), 'cut');
    const link = over((count) => count === 1 && proxy.mend());
    expect(await writeThrough(link, addTag('tag'))()).toEqual({ write: 'tag' });
    expect([replies[0], replies.at(-1)]).toEqual([
      [500, null],
      [200, 'true'],
    ]);
    expect(await tagsOf(setup.tenant)).toEqual(['tag']);
  });

  test('do not repeat what was refused', async () => {
    const write = writeThrough(over(), () => Promise.reject(new RowhouseError('FORBIDDEN', 'No.')));
    await expect(write()).rejects.toMatchObject({ errors: failure('FORBIDDEN') });
    expect(replies).toHaveLength(1);
  });
});

test("the manual's links write once over a WebSocket that breaks after the commit", async () => {
  const socket = socketClient(setup.server.url, { 'x-tenant': setup.tenant.slug });
  let connections = 0;
  socket.on('connected', () => connections++);
  const write = writeThrough(new GraphQLWsLink(socket), (context) => {
    context.afterCommit(() => socket.terminate());
    return addTag('tag')(context);
  });
  expect(await write()).toEqual({ write: 'tag' });
  expect(connections).toBe(2);
  expect(await tagsOf(setup.tenant)).toEqual(['tag']);
});

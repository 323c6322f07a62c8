import { createHash } from 'node:crypto';
import { ApolloClient, HttpLink, InMemoryCache } from '@apollo/client';
import { BatchHttpLink } from '@apollo/client/link/batch-http';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { relayStylePagination } from '@apollo/client/utilities';
import { DeletePost, Feed, Me, PagedFeed, PostById, UpdatePost } from '../generated/blog.js';
import { signUp } from '../support/blog.js';
import { request, useServer } from '../support/server.js';

const server = useServer();
let tenant, ada, posts, sent;

beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
  posts = [];
  for (const title of 'abcde') posts.push(await ada.createPost({ title }));
});

function connect({ Link = HttpLink, before, headers } = {}) {
  sent = [];
  const http = new Link({
    uri: `${server.url}/graphql`,
    headers: headers ?? { authorization: `Bearer ${ada.token}` },
    fetch: (url, init) => (sent.push({ url, ...init }), fetch(url, init)),
  });
  const typePolicies = {
    Query: { fields: { posts: relayStylePagination(['author', 'tag', 'search', 'status']) } },
  };
  return new ApolloClient({
    link: before ? before.concat(http) : http,
    cache: new InMemoryCache({ typePolicies }),
  });
}

test('a mutation updates the normalised cache', async () => {
  const client = connect();
  const variables = { id: posts[0].id };
  await client.query({ query: PostById, variables });
  await client.mutate({
    mutation: UpdatePost,
    variables: { ...variables, input: { content: 'Edited' } },
  });
  expect(client.readQuery({ query: PostById, variables }).post).toMatchObject({
    content: 'Edited',
    version: 2,
  });
  expect(sent).toHaveLength(2);
});

test('relayStylePagination joins the pages', async () => {
  const client = connect();
  const feed = client.watchQuery({ query: PagedFeed, variables: { first: 2 } });
  let { data } = await feed.refetch();
  while (data.posts.pageInfo.hasNextPage) {
    ({ data } = await feed.fetchMore({ variables: { after: data.posts.pageInfo.endCursor } }));
  }
  const { edges, pageInfo } = client.readQuery({ query: PagedFeed, variables: { first: 2 } }).posts;
  expect(edges.map(({ node }) => node.title).join('')).toBe('edcba');
  expect(pageInfo).toMatchObject({ hasNextPage: false, hasPreviousPage: false });
});

test('the batch link sends several operations in one request, and one may fail', async () => {
  const client = connect({ Link: BatchHttpLink });
  const [me, feed, bad] = await Promise.allSettled([
    client.query({ query: Me }),
    client.query({ query: Feed, fetchPolicy: 'no-cache' }),
    client.query({ query: Feed, fetchPolicy: 'no-cache', variables: { first: 101 } }),
  ]);
  expect([me.value.data.me.userName, feed.value.data.posts.totalCount]).toEqual(['ada', 5]);
  expect(bad.reason.errors[0].extensions.code).toBe('BAD_USER_INPUT');
  expect(sent).toHaveLength(1);
});

test('a persisted query is sent whole once, and then by its hash', async () => {
  const sha256 = (text) => createHash('sha256').update(text).digest('hex');
  const client = connect({
    before: new PersistedQueryLink({ sha256, useGETForHashedQueries: true }),
  });
  for (let i = 0; i < 2; i++) {
    expect((await client.query({ query: Me, fetchPolicy: 'no-cache' })).data.me.userName).toBe(
      'ada',
    );
  }
  expect(sent.map(({ method }) => method)).toEqual(['GET', 'POST', 'GET']);
});

test.each([
  [undefined, 'NOT_FOUND'],
  [{}, 'TENANT_REQUIRED'],
  [{ 'x-tenant': 'nobody' }, 'TENANT_NOT_FOUND'],
  [{ authorization: 'nonsense' }, 'UNAUTHENTICATED'],
])('with the headers %j the client gets the code %s', async (headers, code) => {
  const failure = connect({ headers }).mutate({ mutation: DeletePost, variables: { id: '999' } });
  await expect(failure).rejects.toMatchObject({
    name: 'CombinedGraphQLErrors',
    errors: [{ extensions: { code } }],
  });
});

describe('CORS', () => {
  const production = useServer({ env: { NODE_ENV: 'production' } });
  const listed = useServer({
    env: { NODE_ENV: 'production', ROWHOUSE_CORS_ORIGINS: 'https://app.example' },
  });

  async function allows({ url }, origin) {
    const asked = {
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization,x-tenant',
    };
    const { headers } = await request(`${url}/graphql`, {
      method: 'OPTIONS',
      headers: { origin, ...asked },
    });
    return (
      headers.get('access-control-allow-origin') === origin &&
      /x-tenant/.test(headers.get('access-control-allow-headers'))
    );
  }

  test('allows localhost in development, and in production only the listed origins', async () => {
    const origins = ['http://localhost:5173', 'https://app.example', 'http://localhost.example'];
    const allowed = (target) => Promise.all(origins.map((origin) => allows(target, origin)));
    expect(await allowed(server)).toEqual([true, false, false]);
    expect(await allowed(production)).toEqual([false, false, false]);
    expect(await allowed(listed)).toEqual([false, true, false]);
  });

  test('lets a page read a refusal and its request id', async () => {
    const { status, headers } = await server.post({ origin: 'http://localhost:5173' }, Me);
    expect([status, headers.get('access-control-allow-origin')]).toEqual([
      400,
      'http://localhost:5173',
    ]);
    expect(headers.get('access-control-expose-headers')).toBe(
      'x-request-id, retry-after, idempotent-replayed',
    );
  });
});

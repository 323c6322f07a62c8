import fc from 'fast-check';
import { request, useServer } from '../support/server.js';

const server = useServer();

const OPERATIONS = [
  '{ __typename }',
  'query A($first: Int) { posts(first: $first) { totalCount } } query B { __typename }',
  'mutation A { deletePost(id: 1) }',
];
const wrong = ['', '{}', 0, false, [], [{}]];
const bodies = fc.record(
  {
    operationName: fc.constantFrom('A', 'A', 'B', 'C', null, {}, ...wrong),
    variables: fc.constantFrom({}, { first: 1 }, { first: 'x' }, null, ...wrong),
    extensions: fc.constantFrom(
      { clientLibrary: { name: 'a' } },
      { persistedQuery: { version: 1, sha256Hash: 'wrong' } },
      { persistedQuery: null },
      null,
      ...wrong,
    ),
  },
  { requiredKeys: [] },
);
const accepts = fc.constantFrom('*/*', 'text/html', 'application/graphql-response+json, */*;q=0.9');

test('a known document, which goes past Apollo Server, gets the reply that a new one gets', async () => {
  const { slug } = await server.createTenant();
  const statuses = new Set();
  let documents = 0;
  async function post(body, accept) {
    const headers = { 'x-tenant': slug, 'x-request-id': 'same', accept };
    const reply = await request(`${server.url}/graphql`, { body, headers });
    statuses.add(reply.status);
    return { ...reply, headers: [...reply.headers].filter(([name]) => name !== 'date') };
  }

  const operations = fc.constantFrom(...OPERATIONS);
  const property = fc.asyncProperty(operations, bodies, accepts, async (text, rest, accept) => {
    const query = `${text} # ${documents++}`;
    const throughApollo = await post({ query, ...rest }, accept);
    await post({ query }, accept);
    expect(await post({ query, ...rest }, accept)).toEqual(throughApollo);
  });
  await fc.assert(property, { seed: 17, numRuns: 100 });
  expect([...statuses]).toEqual(expect.arrayContaining([200, 400]));
});

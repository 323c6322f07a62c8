import { auditServer } from 'graphql-http';
import { useServer } from '../support/server.js';

const server = useServer();

test("graphql-http's audit passes every MUST, and at least 58 of its 61 checks", async () => {
  const { slug } = await server.createTenant();
  const fetchFn = (url, init) =>
    fetch(url, { ...init, headers: { ...init?.headers, 'x-tenant': slug } });
  const results = await auditServer({ url: `${server.url}/graphql`, fetchFn });
  const missed = results.filter(({ status }) => status !== 'ok').map(({ name }) => name);
  expect(results).toHaveLength(61);
  expect(missed.filter((name) => name.startsWith('MUST'))).toEqual([]);
  expect(missed.slice(3)).toEqual([]);
});

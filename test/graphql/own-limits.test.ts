import { defineService } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { codeOf, useServer } from '../support/server.js';

const limits = { first: 500, depth: 4, objects: 1000, bodyBytes: 2000 };
const brief = defineService({
  ...blog,
  name: 'brief',
  path: '/brief',
  routes: [],
  limits: { first: 1 },
});
const server = useServer({ services: [defineService({ ...blog, limits }), brief] });
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

const problem = async (...call) => (await tenant.ask(...call)).errors?.[0].message;

test.each(['first', 'last'])("a service's own limits hold for `%s`", async (size) => {
  expect([
    await problem(`{ posts(${size}: 500) { nodes { id } } }`),
    await problem(`query ($n: Int!) { posts(${size}: $n) { nodes { id } } }`, { n: 501 }),
    await problem(`{ posts(${size}: 500) { nodes { author { id } } } }`),
  ]).toEqual([
    undefined,
    `Invalid input: ${size} must be from 0 to 500.`,
    'The query could return 1001 objects, and the limit is 1000. Lower "first".',
  ]);
});

test('`last` takes the place of the default of `first`, and not of one that was sent', async () => {
  const query = 'query ($first: Int) { posts(first: $first, last: 1) { totalCount } }';
  expect([
    await problem(query),
    await problem(query, { first: null }),
    await problem(query, { first: 1 }),
  ]).toEqual([undefined, undefined, 'Invalid input: last must not be sent with first.']);
});

test('depth and body have their own limits too', async () => {
  expect(await problem('{ posts { nodes { author { posts { totalCount } } } } }')).toBe(
    'The query is more than 4 fields deep.',
  );
  expect(codeOf(await tenant.ask(`{ __typename } #${'x'.repeat(2000)}`))).toBe('PAYLOAD_TOO_LARGE');
});

test('a default above the limit is lowered to it', async () => {
  const data = ['a', 'b'].map((name) => ({
    userName: name,
    nameKey: name,
    email: `${name}@a.example`,
  }));
  await tenant.work(({ prisma }) => prisma.user.createMany({ data }), { service: brief });
  const options = { service: brief, token: server.adminToken };
  expect(await tenant.ask('{ users { nodes { userName } } }', {}, options)).toEqual({
    data: { users: { nodes: [{ userName: 'a' }] } },
  });
});

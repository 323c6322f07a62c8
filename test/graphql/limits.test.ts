import { createHash } from 'node:crypto';
import { getIntrospectionQuery } from 'graphql';
import { dataOf, signUp } from '../support/blog.js';
import { failure, probe, query } from '../support/probe.js';
import { codeOf, request, useServer } from '../support/server.js';

const MiB = 2 ** 20;
const server = useServer({ services: [probe], env: { ROWHOUSE_TIMEOUT_MS: '50000' } });
let tenant, ada;
beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});

const many = (count, text) => Array.from({ length: count }, (_, n) => text(n)).join(' ');
const post = (body) =>
  request(`${server.url}/graphql`, {
    body,
    headers: { 'x-tenant': tenant.slug, 'x-rowhouse-debug': 'sql' },
  });

const PATH = ['posts(first: 1)', 'nodes', 'author'];
const pathOf = (depth) => Array.from({ length: depth - 1 }, (_, n) => PATH[n % 3]);
const deep = (depth) => `{ ${pathOf(depth).join(' { ')} { __typename ${'}'.repeat(depth)}`;
const deepFragments = (depth) => {
  const types = ['Query', ...many(5, () => 'PostConnection Post User').split(' ')];
  const fields = [...pathOf(depth).map((field, n) => `${field} { ...F${n + 1} }`), '__typename'];
  return `{ ...F0 } ${many(depth, (n) => `fragment F${n} on ${types[n]} { ${fields[n]} }`)}`;
};
const wide = (first) =>
  `users(first: ${first}) { nodes { posts(first: ${first}) { nodes { tags { id } } } } }`;
const PAGE = 'posts(first: 100) { nodes { tags { id } } }';

test.each([
  ['12 fields deep', deep(12)],
  ['12 fields deep through fragments', deepFragments(12)],
  ['for 40,804 objects', `{ ${many(4, (n) => `a${n}: ${PAGE}`)} }`],
  ['for the whole schema', getIntrospectionQuery({ inputValueDeprecation: true })],
])('answers a query %s', async (_, text) => {
  expect(dataOf(await tenant.ask(text))).toBeTruthy();
});

describe('a query that is too complex', () => {
  const BY_NAME = many(9, (n) => `a${n}: user(userName: $name) { id }`);
  const CASES = [
    ['deep', deep(13), /more than 12 fields deep/],
    ['deep through fragments', deepFragments(13), /more than 12 fields deep/],
    ['wide', `{ ${wide(100)} }`, /could return 1010201 objects/],
    ['wide through aliases', `{ ${many(5, (n) => `a${n}: ${PAGE}`)} }`, /50505 objects/],
    ['wide through a fragment', `{ ...F } fragment F on Query { ${wide(100)} }`, /objects/],
    ['wide through a variable', `query ($n: Int!) { ${wide('$n')} }`, /objects/, { n: 100 }],
    ['wide through a default', `query ($n: Int! = 100) { ${wide('$n')} }`, /objects/],
    [
      'wide in fields',
      `{ posts(first: 100) { nodes { tags { ${many(101, (n) => `a${n}: id`)} } } } }`,
      /could return \d+ fields/,
    ],
    [
      'wide in introspection',
      `{ ${many(200, (n) => `a${n}: __schema { types { fields { name } } }`)} }`,
      /objects/,
    ],
    [
      'deep in introspection',
      `{ __type(name: "Post") { ${'ofType { '.repeat(20)} name ${'}'.repeat(22)}`,
      /fields deep/,
    ],
    [
      'made of fragments that double',
      `{ ...F0 } ${many(40, (n) => `fragment F${n} on Query { ...F${n + 1} ...F${n + 1} }`)}`,
      /spreads more than 500 fragments/,
    ],
    [
      'long once its fragments are spread',
      `{ ${many(101, (n) => `a${n}: me { ...F }`)} } fragment F on User { ${many(100, (n) => `a${n}: id`)} }`,
      /more than 10000 selections/,
    ],
    ['repetitive', `{ ${'me { id } '.repeat(101)} }`, /repeats a field/],
    ['long in tokens', `{ ${'a '.repeat(MiB)} }`, /15000 tokens/],
    ['long in comments', `${'#\n'.repeat(MiB)}{ me { id } }`, /15000 tokens or comments/],
    ['long in an alias', `{ ${'a'.repeat(1001)}: me { id } }`, /name of more than 1000/],
    [
      'heavy with one variable',
      `query ($name: String) { ${BY_NAME} }`,
      /8 MiB of arguments/,
      { name: 'x'.repeat(MiB) },
    ],
    [
      'heavy with one default',
      `query ($name: String = "${'x'.repeat(MiB)}") { ${BY_NAME} }`,
      /8 MiB of arguments/,
    ],
    [
      'heavy with one argument in a list',
      `{ users { nodes { posts(after: "${'x'.repeat(MiB)}") { totalCount } } } }`,
      /8 MiB of arguments/,
    ],
    [
      'deep in its variables',
      '{ me { id } }',
      /variables more than 32 deep/,
      { list: JSON.parse('['.repeat(32) + ']'.repeat(32)) },
    ],
    ['long in its variables', '{ me { id } }', /100000 values/, { list: Array(100_000).fill(0) }],
  ].map(([name, query, message, variables]) => ({ name, query, message, variables }));

  test.each(CASES)('is refused before any SQL when it is $name', async (given) => {
    const { status, body } = await post({ query: given.query, variables: given.variables });
    const error = {
      message: expect.stringMatching(given.message),
      extensions: { code: 'QUERY_TOO_COMPLEX' },
    };
    expect({ status, errors: body.errors, sql: body.extensions?.sql ?? [] }).toEqual({
      status: 400,
      errors: [error],
      sql: [],
    });
  });

  test('is refused inside a batch too', async () => {
    const { body } = await post([{ query: deep(13) }, { query: '{ me { id } }' }]);
    expect(body).toMatchObject([{ errors: failure('QUERY_TOO_COMPLEX') }, { data: { me: null } }]);
  });

  test('is stopped once it has read 64 MiB', async () => {
    const { status, body } = await post({
      query: query(
        ({ prisma }) => prisma.$queryRaw`SELECT repeat('x', 1048576) FROM generate_series(1, 1000)`,
      ),
    });
    expect({ status, errors: body.errors }).toEqual({
      status: 400,
      errors: [
        {
          message: 'The operation reads more than 64 MiB. Ask for less at a time.',
          extensions: { code: 'QUERY_TOO_COMPLEX' },
        },
      ],
    });
  });

  test('is rolled back when aliases make its reply too long', async () => {
    const input = { title: 'Echo', content: 'x'.repeat(MiB) };
    const aliases = many(65, (n) => `a${n}: content`);
    const text = `mutation ($input: CreatePostInput!) { createPost(input: $input) { ${aliases} } }`;
    expect(await ada.ask(text, { input })).toEqual({
      data: null,
      errors: failure('QUERY_TOO_COMPLEX'),
    });
    expect(await tenant.sql(`SELECT id FROM "Post" WHERE title = 'Echo'`)).toEqual([]);
  });
});

test('takes 20 operations in a batch, and neither 21 nor none', async () => {
  const batch = (count) => post(Array(count).fill({ query: '{ __typename }' }));
  expect((await batch(20)).body.map(({ data }) => data)).toEqual(
    Array(20).fill({ __typename: 'Query' }),
  );
  expect(await batch(21)).toMatchObject({
    status: 413,
    body: { errors: failure('PAYLOAD_TOO_LARGE') },
  });
  expect(await batch(0)).toMatchObject({ status: 400, body: { errors: failure('BAD_REQUEST') } });
});

test('takes first from 0 to 100', async () => {
  const ask = (first) =>
    tenant.ask('query ($first: Int!) { posts(first: $first) { totalCount } }', { first });
  const answers = await Promise.all([-1, 0, 100, 101].map(ask));
  const fields = [{ field: 'first', message: 'must be from 0 to 100' }];
  const refusal = { code: 'BAD_USER_INPUT', fields };
  expect(answers.map(({ errors }) => errors?.[0].extensions)).toEqual([
    refusal,
    undefined,
    undefined,
    refusal,
  ]);
});

describe('the limits of fields', () => {
  const POST = 'mutation ($input: CreatePostInput!) { createPost(input: $input) { id } }';
  const USER = 'mutation ($input: CreateUserInput!) { createUser(input: $input) { id } }';
  const create = (field, value) =>
    field === 'password'
      ? tenant.asOperator(USER, {
          input: { userName: crypto.randomUUID(), email: 'a@example.com', password: value },
        })
      : ada.ask(POST, { input: { title: 'A post', content: '', [field]: value } });

  test.each([
    ['title', 300, 301, (size) => '😀'.repeat(size)],
    ['content', MiB, MiB + 1, (size) => 'é'.repeat(MiB / 2) + 'x'.repeat(size - MiB)],
    ['tags', 100, 101, (size) => many(size, (n) => `tag${n}`).split(' ')],
    ['password', 8, 7, (size) => 'x'.repeat(size)],
    ['password', 256, 257, (size) => 'x'.repeat(size)],
  ])('takes %s of %i, and not of %i', async (field, allowed, refused, make) => {
    expect(codeOf(await create(field, make(allowed)))).toBeUndefined();
    expect((await create(field, make(refused))).errors[0].extensions).toEqual({
      code: 'BAD_USER_INPUT',
      fields: [{ field, message: expect.any(String) }],
    });
  });
});

test('gives the first hundred errors, each with its line and column', async () => {
  const { errors } = await tenant.ask(`{${many(200, (n) => `\n  a${n}: post { id }`)} }`);
  expect(errors.map(({ locations }) => locations)).toEqual(
    Array.from({ length: 100 }, (_, n) => [{ line: n + 2, column: 3 }]),
  );
});

describe('what clients can fill', () => {
  test('forgets the oldest persisted queries', async () => {
    const persisted = (n) => {
      const query = `{ a${n}: __typename }`.padEnd(MiB);
      const sha256Hash = createHash('sha256').update(query).digest('hex');
      return { query, extensions: { persistedQuery: { version: 1, sha256Hash } } };
    };
    const recall = async (n) => (await post({ extensions: persisted(n).extensions })).body;
    for (let n = 0; n < 10; n++) await post(persisted(n));
    expect((await recall(9)).data).toEqual({ a9: 'Query' });
    expect(codeOf(await recall(0))).toBe('PERSISTED_QUERY_NOT_FOUND');
  });

  test('keeps at most 200 prepared statements on a connection', async () => {
    const flood = query(async ({ prisma }) => {
      for (let n = 0; n < 250; n++) await prisma.$queryRawUnsafe(`SELECT ${n} + $1::int`, 1);
      return (await prisma.$queryRaw`SELECT count(*) FROM pg_prepared_statements`)[0].count;
    });
    expect(await tenant.ask(flood)).toEqual({ data: { read: '200' } });
  });
});

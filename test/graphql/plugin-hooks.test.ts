import { HeaderMap } from '@apollo/server';
import { unwrapResolverError } from '@apollo/server/errors';
import { ApolloServerPluginInlineTrace } from '@apollo/server/plugin/inlineTrace';
import { Trace } from '@apollo/usage-reporting-protobuf';
import fc from 'fast-check';
import { GraphQLError, responsePathAsArray } from 'graphql';
import { Arg, Directive, Field, Info, Int, Mutation, ObjectType } from 'type-graphql';
import { Query, Resolver } from 'type-graphql';
import { request } from '../support/server.js';
import { useBoth } from './stock.js';

class OutOfStock extends Error {}

@Directive('@cacheControl(maxAge: 100)')
@ObjectType()
class Book {
  @Field(() => String) title;
  @Directive('@cacheControl(maxAge: 30)') @Field(() => Int) price;
  @Directive('@cacheControl(scope: PRIVATE)') @Field(() => Boolean) liked;
}
const book = { title: 'Emma', price: 3, liked: true };

@Resolver()
class BookResolver {
  @Query(() => [Book])
  books() {
    return [book, Promise.resolve(book)];
  }

  @Query(() => Int)
  echo(@Arg('n', () => Int) n, @Info() info) {
    info.cacheControl?.setCacheHint({ maxAge: n });
    return n;
  }

  @Query(() => Int, { nullable: true })
  async teapot() {
    const http = { status: 418, headers: new HeaderMap([['x-brew', 'tea']]) };
    throw new GraphQLError('No coffee', { extensions: { code: 'TEAPOT', http } });
  }

  @Query(() => Int, { nullable: true })
  stock() {
    throw new OutOfStock('Shelf 9 is empty');
  }

  @Mutation(() => Book)
  buy() {
    return book;
  }
}

let heard = [];
const life = [];
const note = (...words) => void heard.push(words.join(' '));
const recorder = {
  async serverWillStart({ schema }) {
    life.push(`serverWillStart ${schema.getQueryType().name}`);
    return { renderLandingPage: async () => ({ html: '<p>Ours</p>' }) };
  },
  invalidRequestWasReceived: async () => note('invalidRequestWasReceived'),
  async requestDidStart({ request: { http, variables }, contextValue }) {
    note('requestDidStart', http.method, http.headers.get('x-user'), contextValue.viewer?.name);
    if (variables?.n === 1) variables.n = 11;
    const phase = (name) => async () => {
      note(name);
      return async (failure) => note(`${name} ended`, [failure ?? []].flat().length);
    };
    return {
      didResolveSource: async ({ source, queryHash }) => note('source', source, queryHash),
      parsingDidStart: phase('parsing'),
      validationDidStart: phase('validation'),
      async didResolveOperation({ operationName, operation, document }) {
        note('operation', operationName, operation.operation, document.kind);
        if (operationName === 'Refused') throw new GraphQLError('Not this one');
        if (operationName !== 'Forbidden') return;
        throw new GraphQLError('No', { extensions: { code: 'NO', http: { status: 403 } } });
      },
      async responseForOperation({ operationName }) {
        if (operationName !== 'Canned') return null;
        const http = { status: 203, headers: new HeaderMap([['x-brew', 'canned']]) };
        return { http, body: { kind: 'single', singleResult: { data: { echo: 0 } } } };
      },
      executionDidStart: async () => ({
        willResolveField({ args, info, contextValue: own }) {
          const path = responsePathAsArray(info.path).join('.');
          note('field', path, JSON.stringify(args), own === contextValue);
          return (error, value) => note('field ended', path, error?.message, JSON.stringify(value));
        },
        executionDidEnd: async () => note('executionDidEnd'),
      }),
      didEncounterErrors: async ({ errors }) =>
        note(
          'errors',
          errors.map(({ path }) => path),
        ),
      async willSendResponse({ response, overallCachePolicy }) {
        note('willSendResponse', JSON.stringify(overallCachePolicy.policyIfCacheable()));
        response.body.singleResult.extensions = { served: true };
      },
    };
  },
};

const resolvers = [BookResolver];
const both = useBoth({
  own: { resolvers, plugins: [recorder] },
  hinted: { resolvers },
  traced: { resolvers, plugins: [ApolloServerPluginInlineTrace()] },
  formatted: {
    resolvers,
    formatError: (formatted, error) =>
      unwrapResolverError(error) instanceof OutOfStock
        ? { message: 'Sold out', extensions: { was: formatted.message.slice(0, 13) } }
        : { message: formatted.extensions.code },
  },
});

/** All that a plugin and a client learn. Fields that run side by side may end in any order. */
async function observe(side, query, variables) {
  heard = [];
  const { status, headers, body } = await side(query, variables, { 'x-user': 'ada' });
  const isField = (line) => line.startsWith('field');
  return {
    status,
    headers: ['cache-control', 'x-brew'].map((name) => headers.get(name)),
    body,
    hooks: heard.map((line) => (isField(line) ? 'field' : line)),
    fields: heard.filter(isField).sort(),
  };
}

async function expectAlike({ ours, theirs }, query, variables) {
  const seen = await observe(ours, query, variables);
  expect(seen).toEqual(await observe(theirs, query, variables));
  return seen;
}

const FIELDS = ['books { title }', 'books { price }', 'books { liked }', 'teapot', '__typename'];
const queries = fc
  .tuple(
    fc.constantFrom('Plain', 'Plain', 'Plain', 'Refused', 'Forbidden', 'Canned'),
    fc.subarray(FIELDS),
    fc.constantFrom(0, 1, 50, 500),
  )
  .map(([name, fields, n]) => [
    `query ${name}($n: Int!) { echo(n: $n) ${fields.join(' ')} }`,
    { n },
  ]);

describe('a plugin sees and does what it would under Apollo Server', () => {
  test('in generated requests', () =>
    fc.assert(
      fc.asyncProperty(queries, async (call) => void (await expectAlike(both.own, ...call))),
      { seed: 14, numRuns: 60 },
    ));

  test.each(['mutation { buy { title } }', '{ books {', '{ nothing }'])('in %s', async (query) => {
    const { hooks } = await expectAlike(both.own, query);
    expect([hooks[0], hooks.at(-1)]).toEqual([
      'requestDidStart POST ada ada',
      expect.stringMatching(/^willSendResponse/),
    ]);
  });

  test('in its hooks for the server', async () => {
    const url = `${both.server.url}/own`;
    heard = [];
    await request(url, { body: { query: 1 } });
    const page = await request(url, { headers: { accept: 'text/html' } });
    expect([life, heard, page.body]).toEqual([
      ['serverWillStart Query', 'serverWillStart Query'],
      ['invalidRequestWasReceived'],
      '<p>Ours</p>',
    ]);
  });
});

test('@cacheControl needs no plugin, and a reply that caches may keep says whose it is', async () => {
  const kept = await both.hinted.ours('{ books { price liked } }');
  const other = await both.hinted.ours('{ stock }');
  expect([kept, other].map(({ headers }) => headers.get('cache-control'))).toEqual([
    'max-age=30, private',
    'no-store',
  ]);
  expect(kept.headers.get('vary').split(', ').sort()).toEqual([
    'Origin',
    'authorization',
    'cookie',
    'x-tenant',
    'x-user',
  ]);
});

test('an inline trace has the fields that Apollo Server traces', async () => {
  const outline = ({ responseName, index, type, child, error }) => [
    responseName || index,
    type,
    error.length,
    child.map(outline),
  ];
  const [ours, theirs] = await Promise.all(
    [both.traced.ours, both.traced.theirs].map(async (side) => {
      const headers = { 'apollo-federation-include-trace': 'ftv1' };
      const { body } = await side('{ books { title } teapot }', {}, headers);
      return outline(Trace.decode(Buffer.from(body.extensions.ftv1, 'base64')).root);
    }),
  );
  expect(ours).toEqual(theirs);
  expect(ours[3].map(([name, , errors]) => [name, errors])).toEqual([
    ['books', 0],
    ['teapot', 1],
  ]);
});

test('formatError gets each error masked, with its cause behind it', async () => {
  const errors = async (...call) => (await both.formatted.ours(...call)).body.errors;
  expect([
    await errors('{ stock }'),
    await errors('{ books {'),
    await errors('{ books { title } }', {}, { 'x-tenant': 'nobody' }),
    await errors(''),
  ]).toEqual([
    [{ message: 'Sold out', extensions: { was: 'An unexpected' } }],
    [{ message: 'GRAPHQL_PARSE_FAILED' }],
    [{ message: 'TENANT_NOT_FOUND' }],
    [{ message: 'BAD_REQUEST' }],
  ]);
});

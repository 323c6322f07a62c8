import { Ctx, Mutation, Resolver } from 'type-graphql';
import { GraphQLJSON } from 'graphql-scalars';
import { defineService } from '../../src/index.js';
import { addTag, failure, probe, query, tagsOf } from '../support/probe.js';
import { useServer } from '../support/server.js';

@Resolver()
class UnsendableResolver {
  @Mutation(() => GraphQLJSON)
  async unsendable(@Ctx() context) {
    await addTag('unsendable')(context);
    const circle = {};
    return Object.assign(circle, { circle });
  }
}

const service = defineService({ ...probe, resolvers: [...probe.resolvers, UnsendableResolver] });
const server = useServer({ services: [service], env: { NODE_ENV: 'production' } });
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

const ask = (text) =>
  tenant.ask(text, {}, { headers: { 'x-request-id': 'trace-me', 'x-rowhouse-debug': 'sql' } });

test.each([
  ['PostgreSQL', ({ prisma }) => prisma.$queryRaw`SELECT secret FROM nowhere`, 'nowhere'],
  ['Prisma', ({ prisma }) => prisma.tag.findMany({ where: { secret: 1 } }), 'Unknown argument'],
  ['a resolver', () => Promise.reject(new Error('postgresql://at/home')), 'postgresql://at/home'],
  ['a thrown text', () => Promise.reject('/srv/app/main.js'), '/srv/app/main.js'],
])('tells the log, and not the client, about an error from %s', async (_, body, detail) => {
  expect(await ask(query(body))).toEqual({
    data: null,
    errors: [
      {
        message: 'An unexpected error occurred. The log has it under the request id trace-me.',
        locations: [{ line: 1, column: 3 }],
        path: ['read'],
        extensions: { code: 'INTERNAL_SERVER_ERROR', requestId: 'trace-me' },
      },
    ],
  });
  expect(server.logs.findLast(({ err }) => err)).toMatchObject({
    requestId: 'trace-me',
    err: { message: expect.stringContaining(detail) },
  });
});

test('rolls back a mutation whose result cannot be sent', async () => {
  expect(await ask('mutation { unsendable }')).toEqual({
    data: null,
    errors: failure('INTERNAL_SERVER_ERROR'),
  });
  expect(await tagsOf(tenant)).toEqual([]);
});

test('neither lists nor suggests the names in its schema', async () => {
  expect(await ask('{ __schema { types { name } } }')).toMatchObject({
    errors: expect.arrayContaining(failure('GRAPHQL_VALIDATION_FAILED')),
  });
  expect(await ask('{\n  postz }')).toEqual({
    errors: [
      {
        message: 'Cannot query field "postz" on type "Query".',
        locations: [{ line: 2, column: 3 }],
        extensions: { code: 'GRAPHQL_VALIDATION_FAILED' },
      },
    ],
  });
});

import { Ctx, FieldResolver, Query, Resolver, Root } from 'type-graphql';
import { Post } from '../../src/services/blog/posts/post.type.js';
import { blog } from '../../src/services/blog/service.js';
import { Login } from '../generated/blog.js';
import { PASSWORD, signUp } from '../support/blog.js';
import { request, useServer } from '../support/server.js';

@Resolver(() => Post)
class Careless {
  @FieldResolver(() => Number)
  tagCount(@Root() post, @Ctx() { prisma }) {
    return prisma.postTag.count({ where: { postId: post.id } });
  }

  @Query(() => Boolean)
  broken(@Ctx() { prisma }) {
    return prisma.user.findMany({ where: { passwordHash: 'hunter2', colour: 'red' } });
  }
}

const services = [{ ...blog, resolvers: [...blog.resolvers, Careless] }];
const server = useServer({ services });
const production = useServer({ services, env: { NODE_ENV: 'production' } });
let tenant, ada;

beforeAll(async () => {
  tenant = await server.createTenant('acme');
  ada = await signUp(tenant, 'ada');
  for (let i = 0; i < 12; i++) await ada.createPost();
});

const linesOf = (id) => server.logs.filter(({ requestId }) => requestId === id);

describe('logs', () => {
  test('have one line for each operation', async () => {
    const headers = { 'x-request-id': 'one', 'apollographql-client-name': 'web\\n"x"' };
    await tenant.ask(
      'query Front { me { id } posts { nodes { id } } }',
      {},
      { token: ada.token, headers },
    );
    expect(linesOf('one')).toMatchObject([
      {
        tenant: 'acme',
        user: 'ada',
        service: 'blog',
        kind: 'query',
        operation: 'Front',
        client: 'web\\n"x"',
        durationMs: expect.any(Number),
        statements: 2,
        outcome: 'OK',
      },
    ]);
  });

  test.each([
    ['{', 'GRAPHQL_PARSE_FAILED'],
    ['{ colour }', 'GRAPHQL_VALIDATION_FAILED'],
    ['{ auditTrail { totalCount } }', 'UNAUTHENTICATED'],
  ])('give the outcome of %s', async (query, outcome) => {
    await tenant.ask(query, {}, { headers: { 'x-request-id': outcome } });
    expect(linesOf(outcome)).toMatchObject([{ outcome }]);
  });

  test('have the cause of an unexpected error, and never a variable, a token or an argument', async () => {
    await tenant.ask(Login, { userName: 'ada', password: PASSWORD });
    await tenant.ask('mutation { login(userName: "ada", password: "hunter2") { token } }');
    await tenant.ask(
      '{ broken }',
      {},
      { token: server.adminToken, headers: { 'x-request-id': 'broken' } },
    );
    expect(linesOf('broken')[0].err.message).toContain('colour');
    const text = JSON.stringify(server.logs);
    expect(
      [PASSWORD, 'hunter2', ada.token, server.adminToken].filter((secret) => text.includes(secret)),
    ).toEqual([]);
  });
});

describe('in development', () => {
  test('a statement that a field repeats for each row gives a warning that names the field', async () => {
    const warnings = async (field) => {
      await tenant.ask(
        `{ posts { nodes { ${field} } } }`,
        {},
        { headers: { 'x-request-id': field[0] } },
      );
      return linesOf(field[0])
        .filter(({ level }) => level === 40)
        .map(({ msg }) => msg);
    };
    expect(await warnings('tagCount')).toEqual([
      'N+1: Post.tagCount sent the same statement 12 times. Use ctx.loaders there.',
    ]);
    expect(await warnings('author { id }')).toEqual([]);
  });

  test('a reply lists its SQL if it is asked to, which it never does in production', async () => {
    await production.createTenant('acme');
    const ask = async (target, headers) =>
      (await target.post({ 'x-tenant': 'acme', ...headers }, '{ users { totalCount } }')).body
        .extensions;
    const debug = { 'x-rowhouse-debug': 'sql' };
    expect(await ask(server, debug)).toEqual({
      sql: [expect.stringContaining('"User"'), expect.stringContaining('count(*)')],
    });
    expect([await ask(server), await ask(production, debug)]).toEqual([undefined, undefined]);
  });
});

describe('/metrics', () => {
  const scrape = (token = server.adminToken) =>
    request(`${server.url}/metrics`, { headers: { authorization: `Bearer ${token}` } });
  const series = async () => (await scrape()).body.match(/^rowhouse\S+/gm);

  test("needs the operator's token", async () => {
    expect([
      (await request(`${server.url}/metrics`)).status,
      (await scrape(ada.token)).status,
    ]).toEqual([401, 401]);
  });

  test('has rates, errors, latency and connections', async () => {
    await server.post({}, '{ me { id } }');
    const { body, headers } = await scrape();
    expect(headers.get('content-type')).toMatch(/^text\/plain; version=0.0.4/);
    expect(body.split('\n')).toEqual(
      expect.arrayContaining([
        'rowhouse_operations_total{service="blog",kind="query",outcome="TENANT_REQUIRED"} 1',
        expect.stringMatching(
          /^rowhouse_operation_duration_seconds_count\{service="blog",kind="mutation"\} \d\d$/,
        ),
        'rowhouse_connections_in_use{server="default",share="tenants"} 0',
        'rowhouse_connections_waiting{server="default",share="tenants"} 0',
        expect.stringMatching(/^process_resident_memory_bytes \d+$/),
      ]),
    );
  });

  test('gains no series from tenants, clients or operation names', async () => {
    await tenant.ask('{ me { id } }');
    const before = await series();
    const other = await server.createTenant();
    await other.ask(
      'query Fresh { me { id } }',
      {},
      { headers: { 'apollographql-client-name': 'fresh' } },
    );
    expect(await series()).toEqual(before);
  });
});

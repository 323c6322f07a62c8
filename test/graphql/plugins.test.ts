import responseCache from '@apollo/server-plugin-response-cache';
import { InMemoryLRUCache } from '@apollo/utils.keyvaluecache';
import { GraphQLError } from 'graphql';
import { createClient } from 'graphql-ws';
import { Ctx, Directive, Query, Resolver } from 'type-graphql';
import WebSocket from 'ws';
import { defineService } from '../../src/index.js';
import { addTag, failure, mutation, probe, query, send, tagsOf } from '../support/probe.js';
import { request, useServer } from '../support/server.js';
import { viewerIn } from './stock.js';

let hooks, calls;
const plugin = {
  requestDidStart: async (context) => (await hooks.requestDidStart?.(context), hooks),
  contextCreationDidFail: async (failed) => hooks.contextCreationDidFail?.(failed),
};

@Resolver()
class WhoResolver {
  @Directive('@cacheControl(maxAge: 60)')
  @Query(() => String)
  who(@Ctx() { tenant, viewer }) {
    return `${tenant.slug} ${viewer?.name} ${++calls}`;
  }

  @Directive('@cacheControl(maxAge: 60)')
  @Query(() => String)
  greeting(@Ctx() { headers, team }) {
    return `${headers['accept-language']} ${team} ${++calls}`;
  }
}

const ben = { name: 'ben', roles: ['ADMIN'] };
const readsTeam = {
  async requestDidStart({ request: { http }, contextValue }) {
    contextValue.team = http.headers.get('X-Team');
  },
};
const cached = (name, options) =>
  defineService({
    name,
    path: `/${name}`,
    resolvers: [WhoResolver],
    authenticate: ({ headers }) => (headers['x-user'] === 'ben' ? ben : viewerIn(headers)),
    plugins: [readsTeam, responseCache(options)],
  });
const server = useServer({
  services: [
    defineService({ ...probe, plugins: [plugin] }),
    cached('cached'),
    cached('stored', { cache: new InMemoryLRUCache() }),
  ],
});
let acme, globex;
beforeAll(async () => {
  [acme, globex] = [await server.createTenant('acme'), await server.createTenant('globex')];
  await acme.sql(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS
      $$ BEGIN RAISE 'No' USING ERRCODE = 'P0001'; END $$;
    CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON "Tag" INITIALLY DEFERRED
      FOR EACH ROW WHEN (NEW.name = 'doomed') EXECUTE FUNCTION refuse()`);
});
beforeEach(async () => {
  [hooks, calls] = [{}, 0];
  await acme.sql('DELETE FROM "Tag"');
});

describe('a hook', () => {
  const addInHook = ({ contextValue }) => addTag('by hook')(contextValue);

  test("shares the operation's transaction", async () => {
    hooks = { didResolveOperation: addInHook };
    const count = ({ prisma }) => prisma.tag.count();
    expect(await acme.ask(mutation(count))).toEqual({ data: { write: '1' } });
    await acme.ask(mutation(() => Promise.reject(new Error('Fails'))));
    expect(await tagsOf(acme)).toEqual(['by hook']);
  });

  test('runs again with the operation, and its write is stored once', async () => {
    const codes = [];
    hooks = {
      didResolveOperation: addInHook,
      willSendResponse: async ({ errors }) => void codes.push(errors?.[0].extensions.code),
    };
    const strictly = ({ prisma }) =>
      prisma.$transaction((own) => own.tag.count(), { isolationLevel: 'Serializable' });
    expect(await acme.ask(mutation(strictly))).toEqual({ data: { write: '1' } });
    expect([codes, await tagsOf(acme)]).toEqual([['RETRIED', undefined], ['by hook']]);
  });

  test('has its own failure masked, and learns the cause of a masked one', async () => {
    const causes = [];
    hooks = {
      didResolveOperation: () => Promise.reject(new Error('Secret')),
      didEncounterErrors: async ({ errors }) => void causes.push(errors[0].originalError.message),
    };
    const reply = await send(server, acme, mutation(addTag('a')));
    expect(reply).toEqual({ status: 500, errors: failure('INTERNAL_SERVER_ERROR') });
    expect([JSON.stringify(reply).includes('Secret'), causes]).toEqual([false, ['Secret']]);
  });

  test('hears of a request that gets no context', async () => {
    hooks = { contextCreationDidFail: async ({ error }) => void (calls = error.extensions.code) };
    await acme.ask('{ __typename }', {}, { token: 'wrong' });
    expect(calls).toBe('UNAUTHENTICATED');
  });

  test('cannot swap the query unnoticed', async () => {
    hooks = { requestDidStart: ({ request: sent }) => (sent.query = '{ tags { totalCount } }') };
    expect((await acme.ask('{ __typename }')).errors).toEqual(failure('INTERNAL_SERVER_ERROR'));
    expect(JSON.stringify(server.logs)).toContain('It may change only the variables.');
  });

  test('guards the WebSocket too', async () => {
    const refusal = new GraphQLError('Closed', { extensions: { code: 'CLOSED' } });
    hooks = { didResolveOperation: () => Promise.reject(refusal) };
    const url = `${server.url.replace('http', 'ws')}/graphql`;
    const connectionParams = { 'x-tenant': 'acme' };
    const client = createClient({ url, webSocketImpl: WebSocket, connectionParams });
    const errors = await client
      .iterate({ query: mutation(addTag('a')) })
      .next()
      .catch((e) => e);
    await client.dispose();
    expect([errors, await tagsOf(acme)]).toEqual([
      [{ message: 'Closed', extensions: { code: 'CLOSED' } }],
      [],
    ]);
  });
});

describe("a mutation's reply stays true", () => {
  test('when a plugin tidies a failed commit away', async () => {
    hooks = {
      async willSendResponse({ response }) {
        response.body.singleResult = { data: { write: 'doomed' } };
        response.http.status = 200;
      },
    };
    expect(await send(server, acme, mutation(addTag('doomed')))).toEqual({
      status: 500,
      data: null,
      errors: failure('INTERNAL_SERVER_ERROR'),
    });
    expect(await tagsOf(acme)).toEqual([]);
  });

  test('when a plugin fails after the commit, which fails a query', async () => {
    hooks = { willSendResponse: () => Promise.reject(new Error('Late')) };
    expect(await acme.ask(mutation(addTag('a')))).toEqual({ data: { write: 'a' } });
    expect(await tagsOf(acme)).toEqual(['a']);
    expect(await acme.ask(query(() => 1))).toEqual({ errors: failure('INTERNAL_SERVER_ERROR') });
  });

  test('when a hook fails as a field ends', async () => {
    const fail = () => {
      throw new Error('In a hook');
    };
    hooks = { executionDidStart: async () => ({ willResolveField: () => fail }) };
    expect((await acme.ask(mutation(addTag('a')))).data).toBeNull();
    expect(await tagsOf(acme)).toEqual([]);
  });
});

describe('caches', () => {
  test('that a plugin gets are one for each tenant', async () => {
    const seen = [];
    hooks = {
      async didResolveOperation({ cache, contextValue }) {
        seen.push(await cache.get('last'));
        await cache.set('last', contextValue.tenant.slug);
      },
    };
    for (const tenant of [acme, globex, acme]) await tenant.ask('{ __typename }');
    expect(seen).toEqual([undefined, undefined, 'acme']);
  });

  test.each(['cached', 'stored'])(
    'of the service "%s" serve one tenant and viewer',
    async (name) => {
      const askers = [
        { 'x-tenant': 'acme' },
        { 'x-tenant': 'globex' },
        { 'x-tenant': 'acme', 'x-user': 'ada' },
        { 'x-tenant': 'acme', 'x-user': 'ada ADMIN' },
        { 'x-tenant': 'globex', 'x-user': 'ada' },
      ];
      const answers = [];
      for (const headers of [...askers, ...askers]) {
        const { body } = await request(`${server.url}/${name}?query={who}`, { headers });
        answers.push(body.data.who);
      }
      const own = [
        'acme undefined 1',
        'globex undefined 2',
        'acme ada 3',
        'acme ada 4',
        'globex ada 5',
      ];
      expect(answers).toEqual([...own, ...own]);
    },
  );

  const get = (field, headers) =>
    request(`${server.url}/stored?query={${field}}`, {
      headers: { 'x-tenant': 'acme', ...headers },
    });

  test('tell callers apart by each header that a resolver or a plugin reads', async () => {
    const answers = [];
    for (const caller of ['de a', 'fr a', 'de a', 'de b', 'de a', 'fr a']) {
      const [language, team] = caller.split(' ');
      const { body, headers } = await get('greeting', {
        'accept-language': language,
        'x-team': team,
      });
      answers.push([body.data.greeting, /accept-language.*x-team/.test(headers.get('vary'))]);
    }
    // The first reply shows which headers count, and is not kept.
    expect(answers).toEqual([
      ['de a 1', false],
      ...['fr a 2', 'de a 3', 'de b 4', 'de a 3', 'fr a 2'].map((text) => [text, true]),
    ]);
  });

  test('forget the replies of a role that a viewer has lost', async () => {
    const ask = async () => (await get('who', { 'x-user': 'ben' })).body.data.who;
    const before = [await ask(), await ask()];
    ben.roles = [];
    expect([...before, await ask()]).toEqual(['acme ben 1', 'acme ben 1', 'acme ben 2']);
  });

  test('keep no batch, and answer no suspended tenant', async () => {
    const ask = (body) =>
      request(`${server.url}/cached`, { body, headers: { 'x-tenant': 'globex' } });
    const single = await ask({ query: '{ who }' });
    const batch = await ask([{ query: '{ who }' }]);
    expect([single, batch].map(({ headers }) => headers.get('cache-control'))).toEqual([
      'max-age=60, public',
      'no-store',
    ]);
    await server.admin('mutation { setTenantStatus(slug: "globex", status: SUSPENDED) { slug } }');
    expect((await ask({ query: '{ who }' })).body).toEqual({ errors: failure('TENANT_SUSPENDED') });
  });
});

import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { jest } from '@jest/globals';
import { UnsecuredJWT, decodeJwt } from 'jose';
import { Ctx, Mutation, Query, Resolver, Root, Subscription } from 'type-graphql';
import { defineEvent, defineService } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { AUDIENCE, newKey, startProvider } from '../support/identity-provider.js';
import { codeOf, eventually, request, startServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

const rung = defineEvent('rung');
let runs = 0;

@Resolver()
class DoorResolver {
  @Query(() => String)
  who(@Ctx() { viewer, tenant }) {
    return `${viewer?.name} at ${tenant.slug}`;
  }

  @Mutation(() => Number)
  run() {
    return ++runs;
  }

  @Subscription(() => String, {
    subscribe: ({ context }) => rung.subscribe(context, { first: 'ready' }),
  })
  bell(@Root() word) {
    return word;
  }
}

let seen;
function door(name, oidc, more) {
  return defineService({
    name,
    path: `/${name}/graphql`,
    resolvers: [DoorResolver],
    oidc: { audience: AUDIENCE, tenantClaim: 'org', ...oidc },
    authenticate(_, credentials) {
      const { identity, token } = (seen = credentials);
      if (token === 'api-key') return { name: 'robot' };
      return identity && !identity.banned ? { name: identity.name ?? identity.sub } : null;
    },
    ...more,
  });
}

const [oldKey, nextKey] = [newKey(), newKey()];
const DISCOVERY = '/.well-known/openid-configuration';
// Each service has its own copy of the keys, so a test can start from none.
const FRESH = ['rotating', 'withdrawn', 'nameless', 'flooded', 'cold', 'warm', 'slow', 'misled'];
let provider;
let server;
let acme;

beforeAll(async () => {
  provider = await startProvider(oldKey);
  const { issuer } = provider;
  const routes = [
    {
      method: 'GET',
      path: '/me',
      handle: async ({ work }) => ({ json: await work(async ({ viewer }) => viewer) }),
    },
  ];
  const main = door(
    'main',
    { issuer },
    { database: blog.database, migrations: blog.migrations, routes },
  );
  server = await startServer({ services: [main, ...FRESH.map((name) => door(name, { issuer }))] });
  [acme] = await Promise.all(['acme', 'globex'].map((slug) => server.createTenant(slug)));
  expect(provider.fetched).toEqual([]);
});
afterEach(() => {
  jest.restoreAllMocks();
  provider.useKeys(oldKey);
  provider.instead = undefined;
  provider.fetched = [];
});
afterAll(() => Promise.all([server.close(), provider.close()]));

/** Who is served, or the status with the error. `fetch` cannot set the host. */
async function ask(token, { service = 'main', ...own } = {}) {
  const headers = { authorization: `Bearer ${token}`, ...own };
  const url = `${server.url}/${service}/graphql?query={who}`;
  const [response] = await once(get(url, { headers }), 'response');
  const body = JSON.parse(await text(response));
  return body.data?.who ?? `${response.statusCode} ${codeOf(body)}: ${body.errors[0].message}`;
}

/** Puts the clock forward for the rest of the test. */
function after(seconds) {
  jest.restoreAllMocks();
  const now = Date.now;
  jest.spyOn(Date, 'now').mockImplementation(() => now() + seconds * 1000);
}

const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const ADA = 'acme.ada at acme';
const INVALID = '401 UNAUTHENTICATED: The token is not valid. Sign in again.';
const EXPIRED = '401 UNAUTHENTICATED: The token has expired. Sign in again.';
const NO_SLUG = `401 UNAUTHENTICATED: The token needs a tenant's slug in the claim "org".`;
const DOWN = expect.stringMatching(/^503 IDENTITY_PROVIDER_UNAVAILABLE/);
const wrong = (claim) =>
  `401 UNAUTHENTICATED: The token's claim "${claim}" is missing, or is not accepted here.`;
const hangUp = (request) => request.socket.destroy();

test('a token names its tenant, and `authenticate` gets its claims', async () => {
  const token = await provider.tokenFor('acme.ada');
  expect(await ask(token)).toBe(ADA);
  expect(seen).toEqual({ operator: false, identity: decodeJwt(token) });
  expect(await ask(await provider.tokenFor('globex.ada'))).toBe('globex.ada at globex');
  const route = await request(`${server.url}/me`, {
    headers: { authorization: `Bearer ${token}` },
  });
  expect(route.body).toEqual({ name: 'acme.ada' });
  expect(provider.fetched).toEqual([DISCOVERY, '/jwks']);
  expect(JSON.stringify(server.logs)).not.toContain(token);
});

test.each([
  ['acme.ada', { 'x-tenant': 'ACME', host: 'acme.localhost' }, ADA],
  ['acme.ada', { 'x-tenant': 'globex' }, '403 TENANT_MISMATCH'],
  ['acme.ada', { host: 'globex.localhost' }, '403 TENANT_MISMATCH'],
  ['nobody.ada', { 'x-tenant': 'acme' }, '403 TENANT_MISMATCH'],
  ['nobody.ada', {}, '404 TENANT_NOT_FOUND'],
])('the token of %s with %j gives %s', async (client, headers, expected) => {
  expect((await ask(await provider.tokenFor(client), headers)).split(':')[0]).toBe(expected);
});

const publicPem = Buffer.from(oldKey.publicKey.export({ type: 'spki', format: 'pem' }));

test.each([
  ['is for another audience', () => provider.tokenFor('acme.ada', 'urn:other'), wrong('aud')],
  ['has no audience', () => provider.altered({ aud: undefined }), wrong('aud')],
  ['has further audiences', () => provider.altered({ aud: ['urn:other', AUDIENCE] }), ADA],
  ['is of another issuer', () => provider.altered({ iss: `${provider.issuer}/b` }), wrong('iss')],
  ['has just expired', () => provider.altered({ exp: inSeconds(-1) }), EXPIRED],
  ['expired long ago', () => provider.altered({ exp: inSeconds(-3600) }), EXPIRED],
  ['never expires', () => provider.altered({ exp: undefined }), wrong('exp')],
  ['is not valid yet', () => provider.altered({ nbf: inSeconds(3600) }), wrong('nbf')],
  ['is from a clock that is a little ahead', () => provider.altered({ nbf: inSeconds(5) }), ADA],
  ['names no tenant', () => provider.altered({ org: undefined }), NO_SLUG],
  ['names several tenants', () => provider.altered({ org: ['acme'] }), NO_SLUG],
  ['names its tenant in capitals', () => provider.altered({ org: 'ACME' }), NO_SLUG],
  ['is signed with another key', () => provider.altered({}, {}, nextKey.privateKey), INVALID],
  [
    'has the public key as its secret',
    () => provider.altered({}, { alg: 'HS256' }, publicPem),
    INVALID,
  ],
  [
    'is unsigned',
    async () => new UnsecuredJWT(decodeJwt(await provider.altered())).encode(),
    INVALID,
  ],
  ['is malformed', () => 'a.b.c', INVALID],
  ['has a malformed header', async () => `x${await provider.altered()}`, INVALID],
  ['gives no viewer', () => provider.altered({ banned: true }), INVALID],
  ['is an API key', () => 'api-key', 'robot at acme'],
  ["is the operator's", () => server.adminToken, 'undefined at acme'],
])('a token that %s', async (_, make, expected) => {
  expect(await ask(await make(), { 'x-tenant': 'acme' })).toBe(expected);
});

test("the provider's token does not open the admin service", async () => {
  expect(await ask(await provider.tokenFor('acme.ada'), { service: 'admin' })).toBe(
    "401 UNAUTHENTICATED: This needs the operator's token.",
  );
});

describe('keys', () => {
  test('a new key is accepted at once, beside the old one', async () => {
    const service = 'rotating';
    const before = await provider.tokenFor('acme.ada');
    expect(await ask(before, { service })).toBe(ADA);
    provider.useKeys(nextKey, oldKey);
    expect(await ask(await provider.tokenFor('acme.ada'), { service })).toBe(ADA);
    expect(await ask(before, { service })).toBe(ADA);
    expect(provider.fetched).toEqual([DISCOVERY, '/jwks', '/jwks']);
  });

  test('a new key is found for tokens that name none', async () => {
    for (const [index, key] of [oldKey, nextKey].entries()) {
      after(2 * index);
      provider.useKeys(key);
      const token = await provider.altered({}, { kid: undefined });
      expect(await ask(token, { service: 'nameless' })).toBe(ADA);
    }
  });

  test('a withdrawn key is refused after five minutes, even for a token that was accepted', async () => {
    const service = 'withdrawn';
    const token = await provider.tokenFor('acme.ada');
    expect(await ask(token, { service })).toBe(ADA);
    provider.useKeys(nextKey);
    after(301);
    await eventually(async () => expect(await ask(token, { service })).toBe(INVALID), 5000);
  });

  test('tokens with unknown keys share their fetches', async () => {
    const tokens = await Promise.all(
      Array.from({ length: 20 }, (_, index) => provider.altered({}, { kid: `key-${index}` })),
    );
    const answers = await Promise.all(tokens.map((token) => ask(token, { service: 'flooded' })));
    expect(answers).toEqual(tokens.map(() => INVALID));
    expect(provider.fetched).toEqual([DISCOVERY, '/jwks', '/jwks']);
  });
});

describe('a provider that is down', () => {
  test('from the start gives 503s that share their tries, until it is back', async () => {
    const service = 'cold';
    const token = await provider.tokenFor('acme.ada');
    const foreign = await provider.altered({ iss: 'urn:other' });
    provider.instead = (_, response) => response.writeHead(502).end();
    const first = await request(`${server.url}/cold/graphql?query={who}`, {
      headers: { authorization: `Bearer ${token}` },
    });
    expect([first.status, first.headers.get('retry-after')]).toEqual([503, '1']);
    const answers = await Promise.all(Array.from({ length: 20 }, () => ask(token, { service })));
    expect(answers).toEqual(Array(20).fill(DOWN));
    expect(await ask(foreign, { service })).toBe(wrong('iss'));
    expect(await ask('api-key', { service, 'x-tenant': 'acme' })).toBe('robot at acme');
    expect(provider.fetched).toEqual([DISCOVERY, DISCOVERY]);

    provider.instead = undefined;
    after(2);
    expect(await ask(token, { service })).toBe(ADA);
  });

  test('later leaves known keys working, and an unknown one is a 503', async () => {
    const service = 'warm';
    const [first, second] = await Promise.all([provider.altered(), provider.altered()]);
    expect(await ask(first, { service })).toBe(ADA);
    provider.useKeys(nextKey);
    const third = await provider.tokenFor('acme.ada');
    provider.instead = hangUp;
    after(301);
    for (const token of [first, second, first]) expect(await ask(token, { service })).toBe(ADA);
    expect(provider.fetched).toEqual([DISCOVERY, '/jwks', '/jwks']);
    after(303);
    expect(await ask(third, { service })).toEqual(DOWN);

    provider.instead = undefined;
    after(340);
    await eventually(async () => expect(await ask(first, { service })).toBe(INVALID), 5000);
    expect(await ask(third, { service })).toBe(ADA);
  });

  test('and never answers does not hold up known keys', async () => {
    const service = 'slow';
    const token = await provider.tokenFor('acme.ada');
    expect(await ask(token, { service })).toBe(ADA);
    const waiting = [];
    provider.instead = (request) => waiting.push(request);
    after(301);
    expect(await ask(token, { service })).toBe(ADA);
    await eventually(
      () => expect(waiting.map(({ socket }) => socket.destroyed)).toEqual([false]),
      1000,
    );
    waiting.forEach(hangUp);
  });

  test('or misconfigured is a 503, and the log says why', async () => {
    const { issuer } = provider;
    const token = await provider.tokenFor('acme.ada');
    const jwks = await (await fetch(`${issuer}/jwks`)).text();
    const cases = [
      [{ issuer: `${issuer}/`, jwks_uri: `${issuer}/jwks` }, '`oidc.issuer` must be the same'],
      [{ issuer, jwks_uri: `data:application/json,${jwks}` }, 'has no jwks_uri with https'],
      [{ issuer, jwks_uri: `${issuer}/jwks` }, 'JSON Web Key Set malformed'],
    ];
    for (const [index, [document, reason]] of cases.entries()) {
      after(2 * index);
      provider.instead = (_, response) => response.end(JSON.stringify(document));
      expect(await ask(token, { service: 'misled' })).toEqual(DOWN);
      expect(server.logs.findLast(({ err }) => err).err.message).toContain(reason);
    }
  });
});

test('a subscription ends at the first event after its token has expired', async () => {
  const authorization = `Bearer ${await provider.altered({ exp: inSeconds(60) })}`;
  const stream = collect(
    socketClient(`${server.url}/main`, { authorization }),
    'subscription { bell }',
  );
  await eventually(() => expect(stream.results).toHaveLength(1));
  after(61);
  await acme.work(async (context) => rung.publish(context, 'private'));
  await eventually(() => expect(stream.ended).toBe('complete'));
  const error = {
    message: 'The token has expired. Sign in again.',
    extensions: { code: 'UNAUTHENTICATED' },
  };
  expect(stream.results).toEqual([{ data: { bell: 'ready' } }, { errors: [error] }]);
});

describe('an idempotency key', () => {
  const run = (token, key) =>
    acme.ask('mutation { run }', {}, { token, headers: { 'idempotency-key': key } });

  test('is the same with a refreshed token of its subject, whatever else has changed', async () => {
    const first = await run(await provider.tokenFor('acme.ada'), 'a');
    expect(first).toEqual({ data: { run: runs } });
    expect(await run(await provider.tokenFor('acme.ada'), 'a')).toEqual(first);
    expect(await run(await provider.altered({ name: 'Ada King' }), 'a')).toEqual(first);
  });

  test("is not another subject's, even under the same name", async () => {
    const [ada, ben] = await Promise.all(
      ['ada', 'ben'].map((sub) => provider.altered({ sub, name: 'Sam' })),
    );
    const { data } = await run(ada, 'b');
    expect(await run(ben, 'b')).toEqual({ data: { run: data.run + 1 } });
  });

  test('is not shared by two tokens without a subject', async () => {
    const make = () => provider.altered({ sub: undefined, name: 'Sam' });
    expect(await run(await make(), 'c')).toEqual({ data: { run: runs } });
    expect(codeOf(await run(await make(), 'c'))).toBe('IDEMPOTENCY_KEY_REUSED');
  });
});

describe('the definition', () => {
  const issuer = 'https://login.example';

  test.each([
    [{ issuer: undefined }, 'needs a text as `oidc.issuer`'],
    [{ audience: undefined }, 'needs a text as `oidc.audience`'],
    [{ tenantClaim: ' ' }, 'needs a text as `oidc.tenantClaim`'],
    [{ jwksUri: issuer }, 'has `oidc.jwksUri`, but the options are issuer, audience, tenantClaim'],
    [{ issuer: 'login.example' }, 'needs a URL like'],
    [{ issuer: issuer + DISCOVERY }, 'needs a URL like'],
    [{ issuer: 'https://ada:secret@login.example' }, 'needs a URL like'],
    [{ issuer: 'http://login.example' }, 'needs https'],
    [{ issuer: 'http://127.0.0.1.example' }, 'needs https'],
  ])('refuses %o', (oidc, problem) => {
    expect(() => door('bad', { issuer, ...oidc })).toThrow(`The service "bad" ${problem}`);
  });

  test('refuses a provider without `authenticate`', () => {
    expect(() => door('bad', { issuer }, { authenticate: undefined })).toThrow(
      'needs `authenticate`',
    );
  });

  test.each([`${issuer}/realms/a/`, 'http://localhost:8080', 'http://[::1]:8080'])(
    'takes %s',
    (own) => {
      expect(door('good', { issuer: own }).oidc.issuer).toBe(own);
    },
  );
});

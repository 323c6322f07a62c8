import { defineService } from '../../src/index.js';
import { mutation, probe } from '../support/probe.js';
import { useServer } from '../support/server.js';
import { bearer, newKey, replayOf, reused, send, written } from './support.js';

/** Viewers by token, by claim or by cookie. */
const sessions = new Map();
const desk = defineService({
  ...probe,
  routes: [],
  jobs: [],
  commands: [],
  authenticate(context, { operator, claims, token }) {
    if (operator) return { name: 'operator' };
    return sessions.get(claims?.session ?? token ?? context.headers.cookie) ?? null;
  },
});
const shared = { ...desk, name: 'shared', path: '/shared', shared: true, audit: undefined };
const server = useServer({ services: [desk, shared] });
let tenant, key, runs, write;
beforeAll(async () => (tenant = await server.createTenant()));
beforeEach(() => {
  [key, runs] = [newKey(), 0];
  write = mutation(() => ++runs);
});

function signIn(viewer) {
  const session = newKey();
  sessions.set(session, viewer);
  return session;
}
const as = (options) => send(server, tenant, key, write, options);
const cookie = (value) => ({ headers: { cookie: value } });
const inDoubt = reused('under another sign-in');

test('users, the operator and anonymous callers each have their own keys', async () => {
  const callers = [
    bearer(signIn({ id: 1, name: 'Alex' })),
    bearer(signIn({ id: 2, name: 'Alex' })),
    bearer(signIn({ name: 'Alex' })),
    bearer(signIn({ name: 'operator' })),
    bearer(server.adminToken),
    cookie(signIn({ id: 3n, name: 'Alex' })),
    {},
  ];
  for (const expected of [written, (run) => replayOf(written(run))]) {
    for (const [index, caller] of callers.entries()) {
      expect(await as(caller)).toEqual(expected(`${index + 1}`));
    }
  }
});

test('tenants and services each have their own keys, in a shared database too', async () => {
  const other = await server.createTenant();
  const places = [tenant, other].flatMap((at) => ['/graphql', '/shared'].map((path) => [at, path]));
  for (const expected of [written, (run) => replayOf(written(run))]) {
    for (const [index, [at, path]] of places.entries()) {
      expect(await send(server, at, key, write, { path })).toEqual(expected(`${index + 1}`));
    }
  }
});

test('a viewer with an id keeps a key through a new sign-in, or a new name', async () => {
  const session = signIn({ id: 1, name: 'Alex' });
  await as(bearer(session));
  expect(await as(cookie(signIn({ id: 1, name: 'Alex' })))).toEqual(replayOf(written('1')));
  sessions.set(session, { id: 1, name: 'Alexandra' });
  expect(await as(bearer(session))).toEqual(replayOf(written('1')));
  // The same id, perhaps from another table.
  expect(await as(bearer(signIn({ id: 1, name: 'Sam' })))).toEqual(inDoubt);
});

test('a renewed token with the same claims is the same sign-in', async () => {
  const session = signIn({ name: 'Alex' });
  const token = (expiresInSeconds) =>
    tenant.work(({ signToken }) => signToken({ session }, { expiresInSeconds }));
  await as(bearer(await token(600)));
  expect(await as(bearer(await token(900)))).toEqual(replayOf(written('1')));
});

test.each([
  ['token', bearer],
  ['cookie', cookie],
])('a namesake with another %s gets neither the reply nor a second write', async (_, by) => {
  const first = by(signIn({ name: 'Alex' }));
  await as(first);
  expect(await as(by(signIn({ name: 'Alex' })))).toEqual(inDoubt);
  expect(await as(first)).toEqual(replayOf(written('1')));
});

test.each([
  ['renamed', { name: 'Alexandra' }],
  ['signed out', null],
])('a caller whom the mutation has %s does not write again', async (_, viewer) => {
  const session = signIn({ name: 'Alex' });
  await as(cookie(session));
  sessions.set(session, viewer);
  expect(await as(cookie(session))).toEqual(inDoubt);
  expect(runs).toBe(1);
});

test('a revoked token gets no reply', async () => {
  const session = signIn({ id: 1, name: 'Alex' });
  await as(bearer(session));
  sessions.delete(session);
  expect(await as(bearer(session))).toMatchObject({ status: 401 });
});

test('anonymous callers are told apart by the headers that the resolvers read', async () => {
  write = mutation(({ headers }) => `for ${headers['x-api-key']}`);
  await as({ headers: { 'x-api-key': 'a', 'x-other': '1' } });
  expect(await as({ headers: { 'x-api-key': 'b' } })).toEqual(inDoubt);
  expect(await as({})).toEqual(inDoubt);
  expect(await as({ headers: { 'x-api-key': 'a', 'x-other': '2' } })).toEqual(
    replayOf(written('for a')),
  );
});

// Uses every export and option of the release, and checks what each does.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'graphql';
import { createClient } from 'graphql-ws';
import { RowhouseError, auditTrail, createApp, paginate } from 'rowhouse';
import { deleteRule, listRules, loadValidator, setRule } from 'rowhouse';
import type { App, AuditEntry, ListLoader, Loader, PageRequest, TableLoader } from 'rowhouse';
import type { ValidationRule, Validator } from 'rowhouse';
import { blog } from 'rowhouse/blog';
import { printServiceSchema, startTestServer } from 'rowhouse/testing';
import type { Answer, TestServer, TestTenant } from 'rowhouse/testing';
import WebSocket from 'ws';
import type { NoteRow } from './generated/database.js';
import { TITLE, reply, type NotesContext } from './notes.resolver.js';
import { board, journal, notes } from './services.js';

const services = [notes, board, blog] as const;
const env = { DATABASE_URL: process.env.DATABASE_URL };
const server: TestServer<NotesContext> = await startTestServer({ services, env });
after(() => server.close());
const acme: TestTenant<NotesContext> = await server.createTenant('acme');

const ADD = 'mutation ($input: NoteInput!) { addNote(input: $input) { title due } }';
const codeOf = ({ errors }: Answer<unknown>) => errors?.[0]?.extensions?.code;
const titles = (rows: NoteRow[]) => rows.map(({ title }) => title);

async function until(check: () => unknown): Promise<void> {
  for (let tries = 0; !(await check()); await sleep(25)) assert.ok(tries++ < 1200, String(check));
}

test('routes', async () => {
  const send = async (method: string, word: string, body?: string) => {
    const headers = { 'x-tenant': acme.slug, 'x-app': 'app' };
    const response = await fetch(`${server.url}/echo/${word}?q=q`, { method, headers, body });
    return [response.status, await response.json()];
  };
  assert.deepEqual(await send('GET', 'hi'), [202, ['hi', 'q', 'app', '', 1]]);
  for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) {
    assert.deepEqual(await send(method, 'hi', 'body'), [202, ['hi', 'q', 'app', 'body', 1]]);
  }
  assert.equal((await send('POST', 'hi', 'more than ten bytes'))[0], 413);
  assert.equal((await send('GET', 'bad'))[0], 400);
  assert.equal((await send('GET', 'gone'))[0], 404);
});

test('the context, sign-in and dependencies', async () => {
  const signedIn = await acme.ask<{ signIn: string }>('mutation { signIn(name: "ada") }');
  const token = signedIn.data?.signIn;
  const headers = {
    'x-request-id': 'r1',
    'apollographql-client-name': 'web',
    'user-agent': 'agent',
    'x-app': 'app',
  };
  const about = 'container|acme|claims|ada|r1|web|agent|app|Hello, acme|false'.split('|');
  assert.deepEqual(await acme.ask(parse('{ about }'), {}, { token, headers }), { data: { about } });
  await until(() => journal.includes('disposed of Hello, acme'));
  assert.ok(journal.includes('resolved about'));
  assert.equal(codeOf(await acme.ask('{ refused }')), 'UNAUTHENTICATED');
  assert.equal(codeOf(await acme.ask('{ refused }', {}, { token: 'foreign' })), 'FORBIDDEN');
  assert.equal(codeOf(await acme.ask('{ refused }', {}, { token: server.adminToken })), 'CLOSED');
});

test('a mutation with its hook, its event and its job', async () => {
  const client = createClient({
    url: server.url.replace('http', 'ws') + notes.path,
    webSocketImpl: WebSocket,
    connectionParams: { 'x-tenant': acme.slug },
  });
  const events = client.iterate({ query: 'subscription { nextNote { title } }' });
  assert.deepEqual((await events.next()).value, { data: { nextNote: { title: 'Welcome' } } });
  const input = { title: 'Pack', due: '2026-12-21T09:30:00.000Z' };
  const answer = await acme.ask(ADD, { input }, { token: 'foreign' });
  assert.deepEqual(answer, { data: { addNote: input } });
  assert.deepEqual((await events.next()).value, { data: { nextNote: { title: 'Pack' } } });
  assert.equal((await events.next()).done, true);
  await client.dispose();
  assert.ok(journal.includes('added Pack'));

  await acme.work((context) => reply.enqueue(context, { to: -1 }));
  for (const title of ['Re 2, by guest', '-1: No such note']) {
    await until(() => acme.work(({ loaders }) => loaders.note.byTitle.load(title)));
  }
  const { data, statements } = await acme.trace('{ notes { nodes { replies { id } } } }');
  assert.ok(data);
  assert.equal(statements.length, 2);
});

test('constraints and rules', async () => {
  const refused = async (input: object) =>
    (await acme.ask(ADD, { input })).errors?.[0]?.extensions?.fields as { message: string }[];
  for (const [input, message] of [
    [{ title: ' ' }, 'must not be blank'],
    [{ title: 'a' }, 'must have at least 2 characters'],
    [{ title: 'a'.repeat(41) }, 'must have at most 40 characters'],
    [{ title: 'é'.repeat(31) }, 'must have at most 60 bytes'],
    [{ title: 'Go!' }, 'must be calm'],
    [{ title: 'Go', words: null }, 'must not be null'],
    [{ title: 'Go', words: ['red', 'red', 'red'] }, 'must have at most 2 items'],
    [{ title: 'Go', words: ['green'] }, 'must be one of: red, blue'],
  ] as const) {
    assert.equal((await refused(input))[0]?.message, message);
  }
  const field = 'Note.title';
  const rule: ValidationRule = {
    field,
    required: true,
    minLength: 3,
    maxLength: 9,
    oneOf: ['Yes'],
  };
  await acme.work(async (context) => {
    await setRule(context, rule);
    assert.deepEqual(await listRules(context), [rule]);
    const validate: Validator = await loadValidator(context);
    assert.deepEqual(validate(TITLE, 'Nay'), ['must be one of: Yes']);
    assert.equal(await deleteRule(context, field), true);
  });
});

test('the audit trail', async () => {
  const selection = { first: 5, after: null, entity: 'Note', entityId: '1' };
  const { nodes } = await acme.work((context) => auditTrail(context, selection));
  const [
    { id, at, actor, requestId, entity, entityId, action, before, after, statement },
  ]: AuditEntry[] = nodes;
  assert.deepEqual(
    [id, actor, entity, entityId, action, before, after?.pin],
    ['1', 'operator', 'Note', '1', 'INSERT', null, '[secret]'],
  );
  assert.ok(at.getTime() && requestId && statement.startsWith('INSERT'));
});

test('loaders and Prisma', async () => {
  const tenant = await server.createTenant();
  await tenant.work(async ({ prisma, loaders }) => {
    const values = { views: 2n ** 60n, price: '1.50', extra: { a: [1] }, words: ['x,"y'] };
    const { body, ...row } = await prisma.note.create({
      data: {
        ...{ ...values, title: 'Top', body: 'Long', mood: 'URGENT', due: new Date(5) },
        replies: { create: [{ title: 'A' }, { title: 'B' }, { title: 'C' }] },
        places: { create: { shelf: { create: { room: 'hall', number: 7 } } } },
      },
    });
    await assert.rejects(prisma.$transaction((tx) => tx.note.create({ data: { title: 'A' } })));
    const byId: Loader<number, NoteRow | null> = loaders.note.byId;
    const replies: ListLoader<{ id: number }, NoteRow> = loaders.note.replies;
    const table: TableLoader<NoteRow> = loaders.note;

    assert.deepEqual(await byId.load(row.id), row);
    assert.equal(await loaders.note.body.load(row), body);
    assert.deepEqual(await loaders.note.parent.load({ parentId: row.id }), row);
    const shelf = await loaders.shelf.byRoomAndNumber.load({ room: 'hall', number: 7 });
    assert.deepEqual(await loaders.note.shelves.load(row), [shelf]);
    const where = {
      title: { not: 'B', in: ['A', 'B', 'C'] },
      id: { gt: 0, gte: 1, lt: 9, lte: 8 },
    };
    const orderBy = { title: 'desc' } as const;
    assert.deepEqual(titles(await replies.load(row, { where, orderBy })), ['C', 'A']);
    const first = await replies.page(row, { first: 1, where, orderBy });
    const after = first.pageInfo.endCursor;
    const second = await replies.page(row, { first: 1, after, where, orderBy });
    assert.deepEqual(titles([...first.nodes, ...second.nodes]), ['C', 'A']);
    assert.equal(await replies.count(row, { where }), 2);
    assert.equal(await table.$count({ where: { mood: 'URGENT' } }), 1);
  });
});

test('pages of its own', async () => {
  const pageOf = (request: PageRequest) =>
    paginate(request, {
      list: 'letters',
      read: async (after, limit) =>
        [...'abc'].filter((x) => x > (after?.[0] ?? '')).slice(0, limit),
      position: (letter) => [letter],
      count: async () => 3,
    });
  const after = (await pageOf({ first: 1 })).edges[0]?.cursor;
  const page = await (await pageOf({ first: 1, after })).map((letter) => letter.toUpperCase());
  const { hasNextPage, hasPreviousPage, startCursor, endCursor } = page.pageInfo;
  assert.deepEqual(
    [page.nodes, await page.totalCount, hasNextPage, hasPreviousPage, startCursor],
    [['B'], 3, true, true, endCursor],
  );
});

test('scripts, a shared database and the blog', async () => {
  const app: App<NotesContext> = await createApp({ services, env: { ...process.env, ...env } });
  try {
    const [other = ''] = (await app.tenants()).filter((slug) => slug !== acme.slug);
    const write = ({ prisma }: NotesContext) => prisma.note.create({ data: { title: 'Ours' } });
    await assert.rejects(app.withTenant(other, write, { readOnly: true }));
    await app.withTenant(other, write, { service: board, timeoutMs: 60_000 });
    await app.withTenant(other, async ({ dependencies }) => dependencies.journal);
  } finally {
    await app.close();
  }
  assert.ok(journal.includes('closed'));
  const query = '{ notes { nodes { title } } }';
  assert.equal(codeOf(await acme.ask(query, {}, { service: board })), 'BAD_REQUEST');
  assert.deepEqual(await acme.ask(query, {}, { service: board, headers: { 'x-app': 'app' } }), {
    data: { notes: { nodes: [{ title: 'Ours' }] } },
  });
  assert.equal(await acme.work(({ prisma }) => prisma.post.count(), { service: blog }), 0);
});

test('a dependency that a test replaces', async () => {
  const other = await startTestServer({ services, env, dependencies: { greeting: 'Hi' } });
  try {
    const tenant = await other.createTenant();
    assert.equal(await tenant.work(async ({ dependencies }) => dependencies.greeting), 'Hi');
  } finally {
    await other.close();
  }
});

test('the schema', () => {
  assert.match(printServiceSchema(notes), /type Orphan {\s+stamp: Stamp!/);
});

test('errors', () => {
  for (const [status, codes] of [
    [200, ['BAD_USER_INPUT', 'CONFLICT', 'FORBIDDEN', 'NOT_FOUND', 'UNAUTHENTICATED']],
    [400, ['BAD_REQUEST', 'QUERY_TOO_COMPLEX', 'TENANT_REQUIRED']],
    [403, ['TENANT_MISMATCH', 'TENANT_SUSPENDED']],
    [404, ['TENANT_NOT_FOUND']],
    [413, ['PAYLOAD_TOO_LARGE']],
    [429, ['QUOTA_EXCEEDED', 'RATE_LIMITED']],
    [500, ['COMMIT_UNKNOWN', 'INTERNAL_SERVER_ERROR']],
    [503, ['DATABASE_UNAVAILABLE', 'MAINTENANCE', 'MIGRATION_PENDING', 'OVERLOADED']],
    [504, ['TIMEOUT']],
  ] as const) {
    for (const code of codes) assert.equal(new RowhouseError(code, 'No.').status, status);
  }
  const details = { fields: [{ field: 'a', message: 'b' }], retryAfter: 9, status: 418, cause: 1 };
  const { code, fields, retryAfter, status, cause } = new RowhouseError('CONFLICT', 'No.', details);
  assert.deepEqual({ code, fields, retryAfter, status, cause }, { code: 'CONFLICT', ...details });
});

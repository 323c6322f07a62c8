import { blog } from '../../src/services/blog/service.js';
import { migrateFleet } from '../../src/tenants/rollout.js';
import { CreatePost, DeletePost, UpdatePost, UpdateUser } from '../generated/blog.js';
import { dataOf, signUp } from '../support/blog.js';
import { rowhouse } from '../support/cli.js';
import { codeOf, startServer, useServer } from '../support/server.js';

const server = useServer();
let tenant, ada;

beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});
beforeEach(() => tenant.sql('TRUNCATE "Post", "Tag", rowhouse.audit_entry CASCADE'));

const TRAIL = `query ($entity: String, $entityId: ID, $after: String, $first: Int! = 20) {
  auditTrail(entity: $entity, entityId: $entityId, after: $after, first: $first) {
    totalCount pageInfo { endCursor }
    nodes { actor requestId entity entityId action before after statement }
  }
}`;
const page = async (variables) => dataOf(await tenant.asOperator(TRAIL, variables)).auditTrail;
const trail = async (variables) => (await page(variables)).nodes;

test("gives one row's history, newest first: who, in which request, before and after", async () => {
  const { id } = await ada.createPost({ title: 'First' });
  await ada.createPost({ title: 'Another' });
  const headers = { 'x-request-id': 'edit-1' };
  await tenant.ask(UpdatePost, { id, input: { title: 'Second' } }, { token: ada.token, headers });
  await tenant.asOperator(DeletePost, { id });

  const [first, second] = [
    { title: 'First', version: 1 },
    { title: 'Second', version: 2 },
  ];
  expect(await trail({ entity: 'Post', entityId: id })).toMatchObject([
    { action: 'DELETE', actor: 'operator', before: second, after: null },
    {
      action: 'UPDATE',
      actor: 'ada',
      requestId: 'edit-1',
      before: first,
      after: second,
      statement: expect.stringMatching(/^UPDATE .*"title" = \$1/),
    },
    { action: 'INSERT', actor: 'ada', before: null, after: first },
  ]);
});

test('is for admins, and comes in pages', async () => {
  for (const title of 'abc') await ada.createPost({ title });
  expect(codeOf(await ada.ask(TRAIL))).toBe('FORBIDDEN');
  const first = await page({ first: 2 });
  const rest = await trail({ after: first.pageInfo.endCursor });
  expect([first.totalCount, [...first.nodes, ...rest].map(({ after }) => after.title)]).toEqual([
    3,
    ['c', 'b', 'a'],
  ]);
});

test('records nested writes, raw SQL and cascades', async () => {
  await tenant.work(async ({ prisma }) => {
    const links = { create: { tag: { create: { slug: 't', name: 't', nameKey: 't' } } } };
    await prisma.post.create({
      data: { slug: 'p', title: 'P', content: '', authorId: Number(ada.id), links },
    });
    await prisma.$executeRaw`DELETE FROM "Post"`;
  });
  const entries = await trail();
  expect(entries.map(({ action, entity }) => `${action} ${entity}`).sort()).toEqual([
    'DELETE Post',
    'DELETE PostTag',
    'INSERT Post',
    'INSERT PostTag',
    'INSERT Tag',
  ]);
  expect(entries.find(({ entity }) => entity === 'PostTag').entityId).toMatch(/^\d+:\d+$/);
});

test('a rollback leaves no entry', async () => {
  await ada.createPost({ slug: 'taken' });
  const create = (slug) => `createPost(input: { title: "T", content: "", slug: "${slug}" }) { id }`;
  expect(codeOf(await ada.ask(`mutation { a: ${create('new')} b: ${create('taken')} }`))).toBe(
    'CONFLICT',
  );
  expect(await trail()).toHaveLength(1);
});

test('shows that a password changed, and never its hash', async () => {
  const ben = await signUp(tenant, 'ben');
  await tenant.asOperator(UpdateUser, { id: ben.id, input: { firstName: 'Ben' } });
  await tenant.asOperator(UpdateUser, { id: ben.id, input: { password: 'another one' } });
  const entries = await trail({ entity: 'User' });
  expect(entries.map(({ before, after }) => [before?.passwordHash, after.passwordHash])).toEqual([
    ['[secret]', '[changed]'],
    ['[secret]', '[secret]'],
    [undefined, '[secret]'],
  ]);
  expect(JSON.stringify(entries)).not.toContain('argon2');
});

test.each([
  [`'hunter2'`, '?'],
  [`'it''s hunter2'`, '?'],
  [`E'it\\'s hunter2'`, '?'],
  [`/* it's */ 'hunter2' -- hunter2\n`, '  ?  \n'],
  ['12345', '?'],
])(
  "a change by psql is recorded under the role's name, with %j left out",
  async (literal, shown) => {
    await tenant.sql(`UPDATE "User" SET "passwordHash" = ${literal} WHERE "nameKey" = 'ada'`);
    const [{ role }] = await tenant.sql('SELECT session_user AS role');
    expect(await trail()).toMatchObject([
      {
        actor: role,
        requestId: null,
        statement: `UPDATE "User" SET "passwordHash" = ${shown} WHERE "nameKey" = ?`,
      },
    ]);
  },
);

test('nothing is kept of what follows a dollar quote', async () => {
  await tenant.sql(
    `DO $x$ BEGIN UPDATE "User" SET "passwordHash" = $$hunter2$$ WHERE id = 1; END $x$`,
  );
  expect(await trail()).toMatchObject([{ statement: 'DO ?' }]);
});

test('a new column is recorded at once, and a renamed secret hides the whole row', async () => {
  const other = await server.createTenant();
  await signUp(other, 'ada');
  await other.sql(`ALTER TABLE "User" ADD "motto" text; UPDATE "User" SET "motto" = 'Onward'`);
  await other.sql(
    `ALTER TABLE "User" RENAME "passwordHash" TO "hash"; UPDATE "User" SET "motto" = 'Upward'`,
  );
  expect(
    await other.sql(
      `SELECT after->>'motto' AS motto, after IS NULL AS hidden FROM rowhouse.audit_entry WHERE action = 'UPDATE' ORDER BY id`,
    ),
  ).toEqual([
    { motto: 'Onward', hidden: false },
    { motto: null, hidden: true },
  ]);
});

test('a model that a later release audits gets its trigger from the next migration run', async () => {
  const earlier = await startServer({
    services: [{ ...blog, audit: { Post: {} } }],
    env: server.env,
  });
  try {
    const old = await earlier.createTenant();
    const user = await signUp(old, 'ada');
    const entities = async () =>
      (await old.sql('SELECT entity FROM rowhouse.audit_entry ORDER BY 1')).map((r) => r.entity);
    expect(await entities()).toEqual([]);

    await migrateFleet(server.fleet, { slugs: [old.slug] });
    dataOf(await user.ask(CreatePost, { input: { title: 'T', content: '', tags: ['t'] } }));
    expect(await entities()).toEqual(['Post', 'PostTag', 'Tag']);
  } finally {
    await earlier.close();
  }
});

test.each([
  [{ Comment: {} }, 'audit names the model "Comment", which the Prisma schema lacks.'],
  [{ User: { secret: ['password'] } }, 'User has no scalar field "password".'],
])('the audit setting %j is refused at start', async (audit, message) => {
  await expect(startServer({ services: [{ ...blog, audit }], env: server.env })).rejects.toThrow(
    message,
  );
});

test('`rowhouse audit prune` deletes the entries from before a day', async () => {
  await ada.createPost({ title: 'Old' });
  await tenant.sql(`UPDATE rowhouse.audit_entry SET at = '2020-01-31T23:59:59Z'`);
  await ada.createPost({ title: 'New' });
  const prune = (day) =>
    rowhouse(['audit', 'prune', '--before', day, '--tenant', tenant.slug], { env: server.env });
  expect((await prune('2020-01-31')).stdout).toBe('Entries deleted: 0.\n');
  expect((await prune('2020-02-01')).stdout).toBe('Entries deleted: 1.\n');
  expect(await trail()).toMatchObject([{ after: { title: 'New' } }]);
});

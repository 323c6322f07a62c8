import { setTimeout as sleep } from 'node:timers/promises';
import { getIntrospectionQuery } from 'graphql';
import { Ctx, FieldResolver, Query, Resolver, Root } from 'type-graphql';
import { Post } from '../../src/services/blog/posts/post.type.js';
import { blog } from '../../src/services/blog/service.js';
import { dataOf, signUp } from '../support/blog.js';
import { codeOf, request, useServer } from '../support/server.js';

let meanwhile;
let kept;

@Resolver(() => Post)
class Late {
  @FieldResolver(() => [String])
  async lateAuthor(@Root() post, @Ctx() { loaders, prisma }) {
    await sleep(50);
    await meanwhile?.();
    const authors = [
      await loaders.post.author.load(post),
      await prisma.user.findUnique({ where: { id: post.authorId } }),
    ];
    return authors.map(({ userName }) => userName);
  }

  @Query(() => Boolean)
  async keep(@Ctx() context) {
    kept = context;
    return (await context.loaders.user.byId.load(1)) !== null;
  }

  @Query(() => Boolean)
  async sneak(@Ctx() { prisma }) {
    await prisma.post.deleteMany();
    return true;
  }
}

const server = useServer({ services: [{ ...blog, resolvers: [...blog.resolvers, Late] }] });
let tenant, ada;

beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});
beforeEach(() => {
  meanwhile = undefined;
  return tenant.sql(
    `TRUNCATE "Post", "Tag" CASCADE; UPDATE "User" SET "userName" = 'ada' WHERE id = 1`,
  );
});

const create = (slug) => `createPost(input: { title: "T", content: "", slug: "${slug}" }) { slug }`;
const storedSlugs = async () =>
  (await tenant.sql('SELECT slug FROM "Post" ORDER BY 1')).map(({ slug }) => slug);

describe('lazy fields', () => {
  test('one that resolves after a timer still loads, in a query and in a mutation', async () => {
    const mutation =
      'mutation { createPost(input: { title: "T", content: "", status: PUBLISHED }) { lateAuthor } }';
    const post = { lateAuthor: ['ada', 'ada'] };
    expect(await ada.ask(mutation)).toEqual({ data: { createPost: post } });
    expect(await ada.ask('{ posts { nodes { lateAuthor } } }')).toEqual({
      data: { posts: { nodes: [post] } },
    });
  });

  test("see the query's snapshot, whatever is committed meanwhile", async () => {
    const { id } = await ada.createPost();
    meanwhile = () => tenant.sql(`UPDATE "User" SET "userName" = 'renamed'`);
    expect(await tenant.ask(`{ post(id: ${id}) { lateAuthor } }`)).toEqual({
      data: { post: { lateAuthor: ['ada', 'ada'] } },
    });
  });

  test('a context that is kept past its request refuses, even what it has cached', async () => {
    expect(await tenant.ask('{ keep }')).toEqual({ data: { keep: true } });
    const ended = 'This context belongs to an operation that has ended.';
    await expect(kept.loaders.user.byId.load(1)).rejects.toThrow(ended);
    await expect(Promise.resolve(kept.prisma.user.count())).rejects.toThrow(ended);
  });
});

describe('writes', () => {
  test("each payload sees its own mutation's writes, and no later ones", async () => {
    const { id } = await ada.createPost();
    const add = (name) => `addTag(postId: ${id}, name: "${name}") { tags { name } }`;
    expect(await ada.ask(`mutation { a: ${add('a')} b: ${add('b')} }`)).toEqual({
      data: { a: { tags: [{ name: 'a' }] }, b: { tags: [{ name: 'a' }, { name: 'b' }] } },
    });
  });

  test('a mutation is all or nothing, across its root fields', async () => {
    await ada.createPost({ slug: 'taken' });
    const answer = await ada.ask(`mutation { a: ${create('fresh')} b: ${create('taken')} }`);
    expect(answer).toMatchObject({
      data: null,
      errors: [{ path: ['b'], extensions: { code: 'CONFLICT' } }],
    });
    expect(await storedSlugs()).toEqual(['taken']);
  });

  test('the operations of a batch stand alone', async () => {
    const body = [
      { query: `mutation { ${create('good')} }` },
      { query: `mutation { a: ${create('bad')} b: ${create('bad')} }` },
    ];
    const reply = await request(`${server.url}/graphql`, {
      body,
      headers: { authorization: `Bearer ${ada.token}` },
    });
    expect([reply.status, reply.body[0], codeOf(reply.body[1])]).toEqual([
      200,
      { data: { createPost: { slug: 'good' } } },
      'CONFLICT',
    ]);
    expect(await storedSlugs()).toEqual(['good']);
  });

  test('a query cannot write', async () => {
    await ada.createPost({ slug: 'safe' });
    expect(codeOf(await tenant.ask('{ sneak }'))).toBe('INTERNAL_SERVER_ERROR');
    expect(await storedSlugs()).toEqual(['safe']);
  });

  test("plain SQL shows the API's instants when the database is not in UTC", async () => {
    const far = await server.createTenant();
    await far.sql(`ALTER DATABASE "${far.database}" SET TimeZone = 'Asia/Kathmandu'`);
    const { id, ask } = await signUp(far, 'ada');
    const mutation =
      'mutation { createPost(input: { title: "T", content: "", status: PUBLISHED }) { createdAt publishedAt } }';
    const { createPost } = dataOf(await ask(mutation));
    const [row] = await far.sql(
      `SELECT "createdAt", "publishedAt", abs(extract(epoch FROM now() - "createdAt")) < 600 AS recent FROM "Post"`,
    );
    expect(JSON.parse(JSON.stringify(row))).toEqual({ ...createPost, recent: true });
    expect(
      dataOf(await ask(`{ user(id: ${id}) { posts { nodes { createdAt publishedAt } } } }`)).user
        .posts.nodes,
    ).toEqual([createPost]);
  });
});

describe('statements', () => {
  test('depend on the shape of a query, not on its rows', async () => {
    await tenant.sql(`
      WITH users AS (INSERT INTO "User" ("userName", "nameKey") SELECT n, n FROM generate_series(1, 100) n RETURNING id)
        INSERT INTO "Post" (slug, title, content, status, "authorId") SELECT id, id, '', 'PUBLISHED', id FROM users;
      INSERT INTO "Tag" (slug, name, "nameKey") SELECT n, n, n FROM generate_series(1, 3) n;
      INSERT INTO "PostTag" SELECT p.id, t.id FROM "Post" p, "Tag" t`);
    const feed = await tenant.trace(
      '{ posts(first: 100) { nodes { author { userName } tags { name } } } }',
    );
    expect(feed.data.posts.nodes.flatMap(({ tags }) => tags)).toHaveLength(300);
    expect(feed.statements).toHaveLength(3);

    const nested = await tenant.trace(
      '{ users(first: 50) { nodes { posts(first: 5) { totalCount nodes { content tags { name } } } } } }',
    );
    expect(nested.errors).toBeUndefined();
    expect(nested.statements).toHaveLength(5);
  });

  test('read no relation, content or count that was not asked for', async () => {
    await ada.createPost({ tags: ['t'] });
    const { statements } = await tenant.trace('{ posts { nodes { title } } }');
    expect(statements).toEqual([expect.not.stringMatching(/content|"User"|"Tag"|count/)]);
  });

  test('introspection sends none', async () => {
    expect((await tenant.trace(getIntrospectionQuery())).statements).toEqual([]);
  });

  test("cut each author's page in the database, however many posts there are", async () => {
    const big = await server.createTenant();
    await big.sql(`DROP INDEX "Post_search_idx"; ALTER TABLE "Post" DISABLE TRIGGER rowhouse_audit;
      INSERT INTO "User" ("userName", "nameKey") SELECT n, n FROM generate_series(1, 3) n;
      INSERT INTO "Post" (slug, title, content, status, "authorId")
        SELECT n, n, '', 'PUBLISHED', CASE WHEN n <= 6 THEN 2 + n % 2 ELSE 1 END FROM generate_series(1, 40006) n;
      ANALYZE`);
    const { data, statements } = await big.trace(
      '{ users { nodes { posts(first: 2) { nodes { id } } } } }',
    );
    expect(data.users.nodes.map(({ posts }) => posts.nodes.length)).toEqual([2, 2, 2]);

    const client = await big.connect();
    const rowsRead = `SELECT (seq_tup_read + idx_tup_fetch)::int AS n FROM pg_stat_xact_user_tables WHERE relname = 'Post'`;
    await client.query('BEGIN');
    await client.query(statements[1], ['PUBLISHED', [1, 2, 3]]);
    const { rows } = await client.query(rowsRead).finally(() => client.end());
    expect(rows[0].n).toBeLessThan(50);
  });
});

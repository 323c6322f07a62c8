import { searchPosts } from '../../../src/services/blog/posts/search.js';
import {
  AddTag,
  CreatePost,
  DeletePost,
  Feed,
  PostById,
  RemoveTag,
  UpdatePost,
} from '../../generated/blog.js';
import { dataOf, signUp } from '../../support/blog.js';
import { codeOf, useServer } from '../../support/server.js';

const server = useServer();
let tenant, ada, ben, admin;

beforeAll(async () => {
  tenant = await server.createTenant();
  [ada, ben, admin] = [
    await signUp(tenant, 'ada'),
    await signUp(tenant, 'ben'),
    await signUp(tenant, 'root', 'ADMIN'),
  ];
});
beforeEach(() => tenant.sql('TRUNCATE "Post", "Tag" CASCADE'));

const tagNames = (post) => post.tags.map(({ name }) => name);
const fieldsOf = (answer) => answer.errors[0].extensions.fields;

describe('writing', () => {
  test('a new post comes back whole, with its content as given', async () => {
    const content = ' <b>Grüße</b> \r\n\t😀 \\ % ';
    const post = await ada.createPost({ title: 'Hello, world', content, tags: ['b', 'A'] });
    expect(post).toEqual({
      id: expect.any(String),
      slug: 'hello-world',
      title: 'Hello, world',
      content,
      status: 'PUBLISHED',
      publishedAt: expect.stringMatching(/^\d{4}-\d\d-\d\dT.*Z$/),
      version: 1,
      author: { userName: 'ada' },
      tags: [{ name: 'A' }, { name: 'b' }],
    });
    expect(await tenant.ask(PostById, { id: post.id })).toEqual({ data: { post } });
  });

  test.each([
    ['Привет, мир', 'привет-мир'],
    ['你好，世界', '你好-世界'],
    ['नमस्ते दुनिया', 'नमस्ते-दुनिया'],
    ["It's C++ or C#", 'its-c-plus-plus-or-c-sharp'],
    ['🎉!', 'post'],
  ])('the title %s gives the slug %s', async (title, slug) => {
    await ada.createPost({ title });
    const answer = await tenant.ask('query ($slug: String) { post(slug: $slug) { title } }', {
      slug,
    });
    expect(answer).toEqual({ data: { post: { title } } });
  });

  test('a derived slug that is taken gets a suffix, and a given one is a conflict', async () => {
    const slugs = [(await ada.createPost()).slug, (await ben.createPost()).slug];
    expect(slugs).toEqual(['a-post', 'a-post-2']);
    const input = { title: 'Other', content: '', slug: 'a-post' };
    expect(codeOf(await ada.ask(CreatePost, { input }))).toBe('CONFLICT');
  });

  test('a given slug is no conflict if only the next id is taken', async () => {
    const { id } = await ada.createPost();
    await tenant.sql(`SELECT setval(pg_get_serial_sequence('"Post"', 'id'), ${id}, false)`);
    expect(await ada.createPost({ slug: 'mine' })).toMatchObject({ slug: 'mine' });
  });

  test('an update changes what it sends, and raises the version', async () => {
    const post = await ada.createPost({ tags: ['old', 'kept'] });
    const answer = await ada.ask(UpdatePost, {
      id: post.id,
      input: { title: 'New', tags: ['KEPT', 'new'] },
    });
    expect(answer).toEqual({
      data: {
        updatePost: {
          ...post,
          title: 'New',
          version: 2,
          tags: [{ name: 'kept' }, { name: 'new' }],
        },
      },
    });
    expect(codeOf(await ada.ask(UpdatePost, { id: post.id, input: {}, expectedVersion: 1 }))).toBe(
      'CONFLICT',
    );
  });

  test('only its author and admins change or delete a post', async () => {
    const { id } = await ada.createPost();
    const changes = [
      [UpdatePost, { id, input: { title: 'Mine' } }],
      [AddTag, { postId: id, name: 'x' }],
      [RemoveTag, { postId: id, name: 'x' }],
      [DeletePost, { id }],
    ];
    for (const [change, variables] of changes) {
      expect(codeOf(await tenant.ask(change, variables))).toBe('UNAUTHENTICATED');
      expect(codeOf(await ben.ask(change, variables))).toBe('FORBIDDEN');
      expect(codeOf(await admin.ask(change, variables))).toBeUndefined();
    }
    expect(codeOf(await ada.ask(DeletePost, { id }))).toBe('NOT_FOUND');
  });

  test('all mistakes of an input come in one error', async () => {
    const input = {
      title: 'x'.repeat(301),
      content: 'é'.repeat(2 ** 19 + 1),
      slug: 'a b',
      tags: [' '],
    };
    expect(fieldsOf(await ada.ask(CreatePost, { input }))).toEqual([
      { field: 'title', message: 'must have at most 300 characters' },
      { field: 'content', message: 'must have at most 1048576 bytes' },
      { field: 'slug', message: 'must be one word without / \\ ? or #' },
      { field: 'tags', message: 'must not be blank' },
    ]);
  });

  test.each(['\0', '\ud83d'])('%j is refused in any text, naming the field', async (text) => {
    const created = await ada.ask(CreatePost, {
      input: { title: 'T', content: `a${text}`, tags: [text] },
    });
    expect(fieldsOf(created).map(({ field }) => field)).toEqual(['content', 'tags']);
    expect(fieldsOf(await tenant.ask(Feed, { search: text })).map(({ field }) => field)).toEqual([
      'search',
    ]);
  });
});

describe('drafts', () => {
  test('are hidden from all but their author and admins, by every path and in every count', async () => {
    const { id } = await ada.createPost({ title: 'Secret', status: 'DRAFT', tags: ['t'] });
    const query = `{
      byId: post(id: ${id}) { title } bySlug: post(slug: "secret") { title }
      drafts: posts(status: DRAFT) { ...N } hers: posts(status: DRAFT, author: "ada") { ...N }
      tagged: posts(status: DRAFT, tag: "t") { ...N } found: posts(status: DRAFT, search: "secret") { ...N }
      posts { ...N } publicTagged: posts(tag: "t") { ...N } publicFound: posts(search: "secret") { ...N }
      user(userName: "ada") { posts { ...N } } tag(slug: "t") { posts { ...N } } tags { totalCount }
    } fragment N on PostConnection { totalCount nodes { title } }`;
    const none = { totalCount: 0, nodes: [] };
    const seenAs = (post, list) => ({
      data: {
        ...{ byId: post, bySlug: post, drafts: list, hers: list, tagged: list, found: list },
        ...{ posts: none, publicTagged: none, publicFound: none },
        ...{ user: { posts: none }, tag: post && { posts: none }, tags: { totalCount: 0 } },
      },
    });
    const secret = { title: 'Secret' };
    for (const viewer of [tenant, ben]) expect(await viewer.ask(query)).toEqual(seenAs(null, none));
    for (const viewer of [ada, admin]) {
      expect(await viewer.ask(query)).toEqual(seenAs(secret, { totalCount: 1, nodes: [secret] }));
    }
    expect(codeOf(await ben.ask(DeletePost, { id }))).toBe('NOT_FOUND');
  });

  test('a tag that no visible post has is answered like one that never was', async () => {
    await ada.createPost({ tags: ['open'] });
    await ada.createPost({ status: 'DRAFT', tags: ['hidden'] });
    const gone = await ada.createPost({ status: 'DRAFT', tags: ['left'] });
    dataOf(await ada.ask(DeletePost, { id: gone.id }));
    const { endCursor } = dataOf(await tenant.ask(Feed, { tag: 'open' })).posts.pageInfo;
    const list = '{ totalCount pageInfo { hasNextPage hasPreviousPage } }';
    const answersFor = (viewer, slug) =>
      Promise.all(
        [
          `{ tag(slug: "${slug}") { name } }`,
          `{ posts(tag: "${slug}", after: "nonsense") ${list} }`,
          `{ posts(tag: "${slug}", after: "${endCursor}") ${list} }`,
          `{ posts(tag: "${slug}", search: "text", last: 1, before: "${endCursor}") ${list} }`,
          `{ posts(tag: "${slug}", status: DRAFT, after: "nonsense") ${list} }`,
        ].map((query) => viewer.ask(query)),
      );
    for (const viewer of [tenant, ben]) {
      const never = await answersFor(viewer, 'never');
      expect(await answersFor(viewer, 'hidden')).toEqual(never);
      expect(await answersFor(viewer, 'left')).toEqual(never);
    }
    const query = '{ hidden: tag(slug: "hidden") { name } left: tag(slug: "left") { name } }';
    const [hidden, left] = [{ name: 'hidden' }, { name: 'left' }];
    expect(await ada.ask(query)).toEqual({ data: { hidden, left: null } });
    expect(await admin.ask(query)).toEqual({ data: { hidden, left } });
  });

  test("a post that plain SQL takes back leaves its tag's page too", async () => {
    const { id } = await ada.createPost({ tags: ['t'] });
    await tenant.sql(`UPDATE "Post" SET status = 'DRAFT'`);
    expect(dataOf(await tenant.ask(Feed, { tag: 't' })).posts.totalCount).toBe(0);
    await ada.ask(UpdatePost, { id, input: { status: 'PUBLISHED' } });
    expect(dataOf(await tenant.ask(Feed, { tag: 't' })).posts.totalCount).toBe(1);
  });
});

describe('tags', () => {
  test('match without regard to case or outer spaces, but C, C# and C++ are three', async () => {
    const post = await ada.createPost({ tags: ['C', ' c ', 'C#', 'C++', '!', '?'] });
    expect(tagNames(post).sort()).toEqual(['!', '?', 'C', 'C#', 'C++']);
    const slugs = await tenant.sql('SELECT slug FROM "Tag" ORDER BY slug COLLATE "C"');
    expect(slugs.map(({ slug }) => slug)).toEqual(['c', 'c-plus-plus', 'c-sharp', 'tag', 'tag-2']);
  });

  test('adding one twice, or removing one that is not there, changes nothing', async () => {
    const post = await ada.createPost({ tags: ['News'] });
    expect(await ada.ask(AddTag, { postId: post.id, name: 'NEWS' })).toEqual({
      data: { addTag: post },
    });
    expect(await ada.ask(RemoveTag, { postId: post.id, name: 'x' })).toEqual({
      data: { removeTag: post },
    });
    expect(await ada.ask(RemoveTag, { postId: post.id, name: ' news' })).toEqual({
      data: { removeTag: { ...post, version: 2, tags: [] } },
    });
  });

  test('a post has at most 100', async () => {
    const tags = Array.from({ length: 101 }, (_, i) => `t${i}`);
    expect(codeOf(await ada.ask(CreatePost, { input: { title: 'T', content: '', tags } }))).toBe(
      'BAD_USER_INPUT',
    );
    const { id } = await ada.createPost({ tags: tags.slice(1) });
    expect(codeOf(await ada.ask(AddTag, { postId: id, name: 't0' }))).toBe('BAD_USER_INPUT');
    expect(await tenant.sql('SELECT FROM "PostTag"')).toHaveLength(100);
  });

  test('the list has those with a published post, by name, page by page', async () => {
    await ada.createPost({ tags: ['b', 'C', 'a'] });
    await ada.createPost({ tags: ['aa'], status: 'DRAFT' });
    const query =
      'query ($after: String) { tags(first: 2, after: $after) { totalCount nodes { name } pageInfo { endCursor } } }';
    const first = dataOf(await tenant.ask(query)).tags;
    const second = dataOf(await tenant.ask(query, { after: first.pageInfo.endCursor })).tags;
    expect([first.totalCount, first.nodes, second.nodes]).toEqual([
      3,
      [{ name: 'a' }, { name: 'b' }],
      [{ name: 'C' }],
    ]);
  });
});

describe('reading', () => {
  const titlesOf = async (variables) =>
    dataOf(await ada.ask(Feed, variables)).posts.nodes.map(({ title }) => title);

  test('an id that no row can have is null, and its siblings resolve', async () => {
    const { id } = await ada.createPost();
    const query = `{ a: post(id: "2147483648") { id } b: post(id: "abc") { id } c: post(id: ${id}) { id } }`;
    expect(await tenant.ask(query)).toEqual({ data: { a: null, b: null, c: { id } } });
  });

  test.each(['{ post { id } }', '{ post(id: 1, slug: "a") { id } }', '{ user { id } }'])(
    '%s needs exactly one argument',
    async (query) => expect(codeOf(await tenant.ask(query))).toBe('BAD_USER_INPUT'),
  );

  test('filters combine, newest first', async () => {
    await ada.createPost({ title: 'One', tags: ['x'] });
    await ben.createPost({ title: 'Two', tags: ['x'] });
    await ada.createPost({ title: 'Three' });
    expect(await titlesOf({})).toEqual(['Three', 'Two', 'One']);
    expect(await titlesOf({ author: 'ADA' })).toEqual(['Three', 'One']);
    expect(await titlesOf({ tag: 'x' })).toEqual(['Two', 'One']);
    expect(await titlesOf({ tag: 'x', author: 'ada' })).toEqual(['One']);
    expect([await titlesOf({ tag: 'none' }), await titlesOf({ author: 'nobody' })]).toEqual([
      [],
      [],
    ]);
  });

  test.each([
    [{}, 'PUBLISHED'],
    [{}, 'DRAFT'],
    [{ tag: 't' }, 'PUBLISHED'],
    [{ search: 'text' }, 'PUBLISHED'],
  ])(
    'five posts of one millisecond, paged by one with %j as %s, come once each',
    async (filter, status) => {
      for (const title of 'abcde') await ada.createPost({ title, status, tags: ['t'] });
      await tenant.sql(
        `UPDATE "Post" SET "createdAt" = '2026-01-01', "publishedAt" = '2026-01-01'`,
      );
      const seen = [];
      for (let page = { hasNextPage: true }; page.hasNextPage;) {
        const { posts } = dataOf(
          await ada.ask(Feed, { ...filter, status, first: 1, after: page.endCursor }),
        );
        seen.push(...posts.nodes.map(({ title }) => title));
        page = posts.pageInfo;
      }
      expect(seen.join('')).toBe('edcba');
    },
  );

  test.each([
    ['posts(PAGE)'],
    ['posts(PAGE, status: DRAFT)'],
    ['posts(PAGE, author: "ada")'],
    ['posts(PAGE, tag: "a")'],
    ['posts(PAGE, tag: "a", author: "ada")'],
    ['posts(PAGE, search: "text")'],
    ['posts(PAGE)', 'user(userName: "ada")'],
    ['posts(PAGE)', 'tag(slug: "a")'],
    ['tags(PAGE)'],
    ['users(PAGE)'],
    ['auditTrail(PAGE, entity: "Tag")'],
  ])('%s is paged backwards, with as many statements as forwards', async (field, parent = '') => {
    await tenant.sql(`TRUNCATE rowhouse.audit_entry;
      INSERT INTO "Post" (slug, title, content, status, "authorId", "publishedAt")
        SELECT n, n, 'text', (ARRAY['DRAFT', 'PUBLISHED'])[n % 2 + 1]::"PostStatus", ${ada.id},
          '2026-01-01'::date + n / 4 FROM generate_series(1, 10) n;
      INSERT INTO "Tag" (slug, name, "nameKey") SELECT x, x, x FROM unnest('{c,a,d,b}'::text[]) x;
      INSERT INTO "PostTag" ("postId", "tagId") SELECT p.id, t.id FROM "Post" p, "Tag" t`);
    const list = `list: ${field.replace('PAGE', 'first: $first, after: $after, last: $last, before: $before')} {
      edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage }
    }`;
    const query = `query ($first: Int, $after: String, $last: Int, $before: String) {
      ${parent ? `parent: ${parent} { ${list} }` : list}
    }`;
    const page = async (variables) => {
      const answer = await tenant.trace(query, variables, { token: admin.token });
      const { edges, pageInfo } = (dataOf(answer).parent ?? answer.data).list;
      return { edges, ...pageInfo, statements: answer.statements.length };
    };

    const { edges, statements } = await page({});
    expect(edges.length).toBeGreaterThanOrEqual(3);
    const [after, before] = [edges[0].cursor, edges.at(-1).cursor];
    const part = (from, to, hasPreviousPage, hasNextPage) => {
      return { edges: edges.slice(from, to), hasPreviousPage, hasNextPage, statements };
    };
    expect(await page({ first: null, last: 2 })).toEqual(part(-2, undefined, true, false));
    expect(await page({ last: 1, before })).toEqual(part(-2, -1, true, true));
    expect(await page({ last: 9, after, before })).toEqual(part(1, -1, false, true));
    expect(await page({ first: null, last: null, after, before })).toEqual(
      part(1, -1, true, false),
    );
  });

  test('first: null without last gives the default page', async () => {
    await tenant.sql(`INSERT INTO "Post" (slug, title, content, status, "authorId")
      SELECT n, n, '', 'PUBLISHED', ${ada.id} FROM generate_series(1, 21) n`);
    const { posts } = dataOf(await tenant.ask('{ posts(first: null) { nodes { id } } }'));
    expect(posts.nodes).toHaveLength(20);
  });

  test('a page deep in the list reads only its own rows, in either direction', async () => {
    await tenant.sql(`INSERT INTO "Post" (slug, title, content, status, "authorId", "publishedAt")
      SELECT n, n, '', 'PUBLISHED', ${ada.id}, '2020-01-01'::date + n FROM generate_series(1, 1000) n;
      ANALYZE "Post"`);
    const list = { where: { status: 'PUBLISHED' }, orderBy: { publishedAt: 'desc' } };
    await tenant.work(async ({ loaders, prisma }) => {
      const fetched = async () => {
        const [{ rows }] = await prisma.$queryRaw`SELECT (seq_tup_read + idx_tup_fetch)::int AS rows
          FROM pg_stat_xact_user_tables WHERE relname = 'Post'`;
        return rows;
      };
      const { edges } = await loaders.post.$page({ ...list, first: 502 });
      const [after, before] = [edges[498].cursor, edges[501].cursor];
      for (const request of [
        { first: 5, after },
        { last: 5, before },
        { first: 5, after, before },
        { last: 5, after, before },
      ]) {
        const earlier = await fetched();
        await loaders.post.$page({ ...list, ...request });
        expect((await fetched()) - earlier).toBeLessThan(20);
      }
    });
  });

  test('search finds posts with all the words, and takes any text', async () => {
    await ada.createPost({ title: 'Über Äpfel', content: 'Green apples' });
    await ada.createPost({ title: 'Sale', content: 'Red apples, 50% off' });
    await ada.createPost({ title: 'Paths', content: 'a \\ b' });
    const cases = {
      APPLES: ['Sale', 'Über Äpfel'],
      'apples äpfel': ['Über Äpfel'],
      'a\u0308pfel': ['Über Äpfel'],
      '%': ['Sale'],
      '\\': ['Paths'],
      _: [],
      "red & !(':*": ['Sale'],
      ' ': ['Paths', 'Sale', 'Über Äpfel'],
    };
    for (const [search, titles] of Object.entries(cases)) {
      expect([search, await titlesOf({ search })]).toEqual([search, titles]);
    }
  });

  test('search reaches the last word of the longest post', async () => {
    const words = Array.from({ length: 170_000 }, (_, i) => `w${i.toString(36)}`).join(' ');
    await ada.createPost({ title: 'Long', content: `${words} finale` });
    expect(await titlesOf({ search: 'w0 finale' })).toEqual(['Long']);
  });

  test.each(['word7', 'post', '北京大学', 'vue.js'])(
    'search for %s uses its index',
    async (search) => {
      await tenant.sql(`INSERT INTO "Post" (slug, title, content, status, "authorId")
      SELECT n, 'Post', 'word' || n, 'PUBLISHED', ${ada.id} FROM generate_series(1, 300) n;
      ANALYZE "Post"`);
      await tenant.work(async (context) => {
        const scans = async () => {
          const [row] = await context.prisma.$queryRaw`SELECT
          pg_stat_get_xact_numscans('"Post_search_idx"'::regclass)::int AS index,
          pg_stat_get_xact_numscans('"Post"'::regclass)::int AS table`;
          return row;
        };
        const before = await scans();
        const page = await searchPosts(context, { status: 'PUBLISHED', search }, { first: 20 });
        expect(await page.totalCount).toBe({ word7: 1, post: 300 }[search] ?? 0);
        expect(await scans()).toEqual({ index: before.index + 2, table: before.table });
      });
    },
  );
});

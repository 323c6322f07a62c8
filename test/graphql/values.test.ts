import { AddTag, CreatePost, CreateUser, Login, UpdatePost } from '../generated/blog.js';
import { PASSWORD, dataOf, signUp } from '../support/blog.js';
import { codeOf, useServer } from '../support/server.js';

const server = useServer({ env: { ROWHOUSE_TIMEOUT_MS: '50000' } });
let tenant, ada;
beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});

const times = (count, action) => Promise.all(Array.from({ length: count }, (_, n) => action(n)));
const refusal = ({ errors }) =>
  errors?.map(({ extensions }) => [
    extensions.code,
    ...(extensions.fields ?? []).map(({ field }) => field),
  ]);

describe('concurrent writers', () => {
  test('all get the same new tags, in whatever order they name them', async () => {
    const tags = ['alpha', 'beta', 'gamma'];
    const posts = await times(30, (n) =>
      ada.createPost({ title: `Tagged ${n}`, tags: n % 2 ? tags : tags.toReversed() }),
    );
    expect(posts.map((post) => post.tags.map(({ name }) => name))).toEqual(Array(30).fill(tags));
    expect(await tenant.sql('SELECT slug FROM "Tag" ORDER BY slug')).toEqual(
      tags.map((slug) => ({ slug })),
    );
  });

  test('all get a slug of their own for one title', async () => {
    const slugs = (await times(30, () => ada.createPost({ title: 'Same' }))).map(
      ({ slug }) => slug,
    );
    expect(new Set(slugs).size).toBe(30);
    expect(slugs).toContain('same');
  });

  test('all add their tags to one post', async () => {
    const { id } = await ada.createPost();
    await times(20, async (n) =>
      dataOf(await ada.ask(AddTag, { postId: id, name: `new ${n % 10}` })),
    );
    const { post } = dataOf(await ada.ask(`{ post(id: ${id}) { version tags { name } } }`));
    expect(post).toEqual({ version: 11, tags: await times(10, (n) => ({ name: `new ${n}` })) });
  });

  test('leave exactly one winner with expectedVersion', async () => {
    const { id, version } = await ada.createPost();
    const answers = await times(20, (n) =>
      ada.ask(UpdatePost, { id, input: { title: `Writer ${n}` }, expectedVersion: version }),
    );
    expect(answers.map(codeOf).sort()).toEqual([...Array(19).fill('CONFLICT'), undefined]);
    expect(await tenant.sql('SELECT title, version FROM "Post" WHERE id = $1', [id])).toEqual([
      { title: `Writer ${answers.findIndex(({ data }) => data)}`, version: version + 1 },
    ]);
  });
});

describe('Unicode forms', () => {
  const [composed, decomposed] = ['NFC', 'NFD'].map((form) => 'Zoë'.normalize(form));

  test('names one user by any form', async () => {
    const { id } = await signUp(tenant, decomposed);
    const login = dataOf(await tenant.ask(Login, { userName: composed, password: PASSWORD })).login;
    expect(login.user.id).toBe(id);
    expect(await tenant.ask(`{ user(userName: "${composed.toUpperCase()}") { id } }`)).toEqual({
      data: { user: { id } },
    });
    const input = { userName: composed, email: 'zoe@example.com', password: PASSWORD };
    expect(codeOf(await tenant.asOperator(CreateUser, { input }))).toBe('CONFLICT');
  });

  test('names one tag by any form', async () => {
    await ada.createPost({ tags: [composed] });
    const second = await ada.createPost({ tags: [decomposed, 'Ｚｏë'] });
    expect(second.tags).toEqual([{ name: composed }]);
    expect(
      await tenant.ask(`{ posts(tag: "${decomposed.toLowerCase()}") { totalCount } }`),
    ).toEqual({
      data: { posts: { totalCount: 2 } },
    });
  });
});

describe('cursors', () => {
  const LISTS = ['posts(', 'posts(search: "text", ', 'users(', 'tags(', 'auditTrail('];
  const page = (list, after) =>
    tenant.asOperator(
      `query ($after: String) { page: ${list} first: 1, after: $after) { pageInfo { endCursor } } }`,
      { after },
    );
  let cursors;
  beforeAll(async () => {
    await ada.createPost({ tags: ['paged'] });
    const pages = await Promise.all(LISTS.map((list) => page(list)));
    cursors = pages.map((answer) => dataOf(answer).page.pageInfo.endCursor);
  });

  test.each(LISTS.map((list, index) => [list, index]))(
    '%s…) takes only its own, undamaged',
    async (list, index) => {
      const own = cursors[index];
      const flipped = own.slice(0, 14) + (own[14] === 'A' ? 'B' : 'A') + own.slice(15);
      const wrong = [
        ...cursors.toSpliced(index, 1),
        flipped,
        own.slice(0, -2),
        `${own}AA`,
        '',
        '%',
      ];
      expect(refusal(await page(list, own))).toBeUndefined();
      expect(
        await Promise.all(wrong.map(async (after) => refusal(await page(list, after)))),
      ).toEqual(wrong.map(() => [['BAD_USER_INPUT', 'after']]));
    },
  );
});

describe('null for what cannot be null', () => {
  test.each(['title', 'content', 'slug', 'tags', 'status'])(
    'names %s in an update',
    async (field) => {
      const { id } = await ada.createPost();
      const answer = await ada.ask(UpdatePost, { id, input: { [field]: null } });
      expect(refusal(answer)).toEqual([['BAD_USER_INPUT', field]]);
    },
  );

  test('names each field of a variable that is wrong', async () => {
    const input = { title: null, tags: ['a', null], status: 'LOST; "really"', colour: 'red' };
    expect(refusal(await ada.ask(CreatePost, { input }))).toEqual([
      ['BAD_USER_INPUT', 'title', 'content', 'tags', 'status', 'colour'],
    ]);
    expect(refusal(await ada.ask(CreatePost, {}))).toEqual([['BAD_USER_INPUT', 'input']]);
  });

  test('names an argument whose variable may be left out, but not be null', async () => {
    const answer = await tenant.ask('query ($s: PostStatus) { posts(status: $s) { totalCount } }', {
      s: null,
    });
    expect(refusal(answer)).toEqual([['BAD_USER_INPUT', 'status']]);
  });

  test.each([
    ['a root field', '{ me @skip(if: $skip) { id } }'],
    ['a field below', '{ posts { totalCount @skip(if: $skip) } }'],
  ])('names the argument of a directive on %s', async (_, selection) => {
    const answer = await tenant.ask(`query ($skip: Boolean = true) ${selection}`, { skip: null });
    expect(refusal(answer)).toEqual([['BAD_USER_INPUT', 'if']]);
  });
});

import { Login, SetRule, UpdateUser } from '../../../generated/blog.js';
import { PASSWORD, dataOf, signUp } from '../../../support/blog.js';
import { codeOf, useServer } from '../../../support/server.js';
import { author, importFile, item, postsOf, tag, wxr } from './export.js';

const server = useServer();
let tenant;
beforeEach(async () => (tenant = await server.createTenant()));
const run = (parts, version) => importFile(server, tenant, wxr(parts, version));

test('carries over author, slug, date and tags, and leaves the content as it is', async () => {
  const content = ' <p>a &amp; b ]]> \'c\'</p>\n\n[gallery id="1"] ';
  const more = tag('R&amp;D', 'r-d') + tag('Zoë', 'zo%c3%ab');
  const fields = { title: 'Fish &amp;amp; chips', post_name: 'caf%c3%a9', by: 'ben' };
  const report = await run([author('ben'), item(1, { ...fields, content, more })]);

  expect(report).toMatchObject({ postsImported: 1, itemsSkipped: 0, warnings: [] });
  expect(await postsOf(tenant)).toEqual([
    {
      slug: 'café',
      title: 'Fish & chips',
      content,
      status: 'PUBLISHED',
      publishedAt: '2020-03-04T05:06:07.000Z',
      author: { userName: 'ben' },
      tags: [
        { slug: 'r-d', name: 'R&D' },
        { slug: 'zoë', name: 'Zoë' },
      ],
    },
  ]);
});

test("reads HTML's entities in titles and names, within CDATA and outside it", async () => {
  const title = 'Caf&eacute; in M&uuml;nchen: it&#146;s &#x80;5 &CounterClockwiseContourIntegral;';
  const unknown = '&notation; &constructor; &#xD800; &amp;lt; ?a&copy=1';
  await run([
    item(1, { title: `<![CDATA[${title}]]>`, more: tag('&Scaron;koda &#150; &alpha;', 's') }),
    item(2, { title }),
    item(3, { title: `<![CDATA[${unknown}&#0;&#7;]]>` }),
  ]);
  expect(await postsOf(tenant)).toMatchObject([
    { title: 'Café in München: it’s €5 ∳', tags: [{ name: 'Škoda – α' }] },
    { title: 'Café in München: it’s €5 ∳' },
    { title: '&notation; &constructor; &#xD800; &lt; ?a&copy=1' },
  ]);
});

test('reads WXR 1.0, which lists no authors and each tag twice', async () => {
  const more = `<category domain="tag">Tea</category>${tag('Tea', 'chai', 'tag')}`;
  expect(await run([item(1, { more })], '1.0')).toMatchObject({ warnings: [] });
  expect(await postsOf(tenant)).toMatchObject([
    { author: { userName: 'ada' }, tags: [{ slug: 'chai', name: 'Tea' }] },
  ]);
});

test('makes nothing public that was not', async () => {
  const hidden = ['draft', 'pending', 'private', 'future', 'custom', ''].map((status, index) =>
    item(index + 2, { status }),
  );
  await run([item(1), ...hidden, item(8, { post_password: 'secret' })]);
  expect((await postsOf(tenant)).map(({ status }) => status)).toEqual([
    'PUBLISHED',
    ...Array(7).fill('DRAFT'),
  ]);
});

test('counts what it does not import', async () => {
  const more = `${tag('News', 'news', 'category')}<wp:comment/><wp:comment/>`;
  const others = ['page', 'attachment', 'nav_menu_item'].map((post_type, index) =>
    item(index + 3, { post_type }),
  );
  expect(await run([item(1, { more }), item(2, { status: 'trash' }), ...others])).toMatchObject({
    postsImported: 1,
    itemsSkipped: 4,
    skipped: {
      trashedPosts: 1,
      pages: 1,
      attachments: 1,
      otherItems: 1,
      comments: 2,
      categories: 1,
    },
  });
  expect(await postsOf(tenant)).toMatchObject([{ slug: 'post-1', tags: [] }]);
});

test('names each post that it changes or skips', async () => {
  dataOf(await tenant.asOperator(SetRule, { input: { field: 'Post.title', maxLength: 10 } }));
  await (await signUp(tenant, 'ben')).createPost({ title: 'Post 5' });
  const report = await run([
    item(1, { title: '' }),
    item(2, { by: 'cy' }),
    item(3, { title: 'More than ten characters' }),
    item(4, { content: 'a'.repeat(2 ** 20 + 1) }),
    item(5),
    item(6, { post_date_gmt: '0000-00-00 00:00:00' }),
  ]);
  expect(report).toMatchObject({ postsImported: 4, skipped: { invalidPosts: 2 } });
  expect(report.warnings.toSorted()).toEqual([
    'Post "More than ten characters" (line 8) was skipped: its title must have at most 10 characters.',
    'Post "Post 2" (line 7) is by "cy", who is not a listed author and was added.',
    'Post "Post 4" (line 9) was skipped: its content must have at most 1048576 bytes.',
    'Post "Post 5" (line 10) has the slug "post-5-2", since "post-5" is taken.',
    'Post "Post 6" (line 11) has no valid date, and has that of the import.',
    'Post "post-1" (line 6) has no title, and is called "Untitled".',
  ]);
});

test('lets an imported author sign in only once an admin has set a password', async () => {
  await run([item(1)]);
  const signIn = (password) => tenant.ask(Login, { userName: 'ada', password });
  expect([codeOf(await signIn('')), codeOf(await signIn(PASSWORD))]).toEqual(
    Array(2).fill('UNAUTHENTICATED'),
  );
  dataOf(await tenant.asOperator(UpdateUser, { id: '1', input: { password: PASSWORD } }));
  expect(dataOf(await signIn(PASSWORD)).login.user).toMatchObject({ userName: 'ada' });
});

test('gives no duplicates when a file comes twice, in turn or at once', async () => {
  const parts = [item(1), item(2, { status: 'draft', post_name: '' })];
  const reports = [...(await Promise.all([run(parts), run(parts)])), await run(parts)];
  expect(reports.map(({ postsImported }) => postsImported).sort()).toEqual([0, 0, 2]);
  expect(reports[2].skipped.duplicatePosts).toBe(2);
  expect(await postsOf(tenant)).toHaveLength(2);
});

import { encodeHTML } from 'entities';
import { dataOf, signUp } from '../../support/blog.js';
import { useServer } from '../../support/server.js';

const server = useServer();
let tenant, ada;

beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});

/** A post's content, the searches that find it, and those that do not. */
const CASES = [
  [
    '我们明天去北京看朋友。',
    ['北京', '京', '去北京看', '朋友 北京', '朋友，北京'],
    ['京北', '南京'],
  ],
  ['东京大学在北京', ['东京大学', '北京 大学'], ['北京大学']],
  ['在北。京都', ['京都'], ['北京']],
  ['<p>去<b>上</b>海</p><p>南方</p>', ['上海', '去上海'], ['海南']],
  [
    '用Python写第3章的iPhone手机',
    ['python', '第3章', 'iphone手机', '3章'],
    ['第4章', 'python手机'],
  ],
  ['𠮷野家で𩸽を', ['𠮷', '𠮷野家'], ['𠮷家']],
  ['東京タワーでﾊﾟﾝを食べた猫', ['タワー', 'パン', '猫', '食べた', 'ハ\u309Aン'], ['バン', 'ハン']],
  [
    '서울에서 친구를 만났다',
    ['서울', '친구', '친구 서울', '서울'.normalize('NFD')],
    ['서우', '울서'],
  ],
  ['ฉันชอบดื่มน้ำที่กรุงเทพ', ['กรุงเทพ', 'น้ำ', 'ดื่มน้ำ'], ['นำ', 'ชอบน้ำ']],
  ['ខ្ញុំ\u200Bស្រលាញ់\u200Bកម្ពុជា។', ['កម្ពុជា', 'ស្រលាញ់កម្ពុជា', 'ខ្ញុំ\u200Bស្រលាញ់'], ['ភ្នំពេញ']],
  ['ຂ້ອຍຮັກວຽງຈັນຫຼາຍ', ['ວຽງຈັນ'], ['ຈັນວຽງ']],
  ['ကျွန်တော်ရန်ကုန်မှာနေတယ်။', ['ရန်ကုန်'], ['မန္တလေး']],
  ['हिन्दी भाषा।', ['हिन्दी', 'भाषा'], ['भाष', 'भीषा']],
  [
    'Tea/coffee, Vue.js, COVID-19',
    ['coffee', 'vue', 'js', 'covid 19', 'vue.js'],
    ['cof', 'js.vue'],
  ],
  ['snake_case one—two l’été x\u200By', ['case', 'snake_case', 'two', 'ete', 'y'], ['snakecase']],
  [
    'https://example.org/zoo?kind=okapi',
    ['example', 'example.org', 'zoo', 'okapi'],
    ['example.com'],
  ],
  ['Ask <grace@navy.example>', ['grace', 'navy', 'grace@navy.example'], ['ask@navy.example']],
  ['On 14 March at 3', ['3 14'], ['3.14']],
  ['Write <script> for giraffes, <style> for zebras </style>', ['giraffes', 'zebras'], []],
  ['If a<b and llamas>c, or 1 <2 yaks, <!-- or emus', ['llamas', 'yaks', 'emus'], []],
  ['A List<String>, i<n and gnus=3 or j>2', ['string', 'gnus'], []],
  [
    '<!-- wp:quote --><BLOCKQUOTE hidden class="big > wide"><a href=/far>Near</a>by<br/></BLOCKQUOTE>',
    ['near', 'by'],
    ['quote', 'blockquote', 'class', 'wide', 'href', 'far', 'br'],
  ],
  ['Montréal', ['montreal', 'MONTRÉAL', 'montre\u0301al', 'Montr&eacute;al'], ['montr']],
  ['Zu\u0308rich Việt Nam', ['zürich', 'zurich', 'viet'], []],
  ['Straße Søren ŁÓDŹ Æble Œuvre Đà', ['strasse', 'STRAẞE', 'soren lodz aeble oeuvre da'], []],
  ['İSTANBUL Diyarbakır', ['istanbul', 'ıstanbul', 'DIYARBAKIR'], []],
  ['ΟΔΟΣ καφές', ['οδός', 'οδοσ', 'ΚΑΦΕΣ'], []],
  ['Москва, ЁЛКА и МОЙ', ['москва', 'елка', 'мой'], ['мои']],
  ['مُحَمَّد שָׁלוֹם', ['محمد', 'שלום'], []],
  ['ＡＢＣ１２３ ﬁne Acme™ Donau\u00ADschiff', ['abc123', 'fine', 'acme', 'donauschiff'], ['abc']],
  [
    'Gr&uuml;ne &#77;&#xF6;we &#138;koda &#x4E2D;&#25991;',
    ['grüne möwe škoda 中文'],
    ['uuml', 'gr'],
  ],
  [
    'R&amp;D&nbsp;lab&hellip; &lt;b&gt; fish&chips; &#0;&#xD800;',
    ['lab b chips'],
    ['amp', 'hellip'],
  ],
  ['Only C++17', ['c++', 'C++17', 'Ｃ＋＋'], ['C#', 'C']],
  ['Only C#/F#.', ['c#', 'F#', 'c♯'], ['C++', 'C', 'F']],
  ['Only C, and a net. See page#top', ['c', 'net', 'page', 'top'], ['C#', 'C++', '.NET']],
  ['用C#写ASP.NET, in Notepad++', ['c#', '.net', 'asp.net', 'notepad', 'notepad++'], ['c']],
  [`${'x'.repeat(5000)} ${'長'.repeat(5000)}end`, ['x'.repeat(5000), '長長長end'], ['x']],
];

test.each(CASES.map((row) => [row[0].slice(0, 40), ...row]))(
  'reads %s',
  async (_, content, found, missed) => {
    await tenant.sql('DELETE FROM "Post"');
    const data = { slug: 's', title: '-', content, status: 'PUBLISHED', authorId: Number(ada.id) };
    await tenant.work(({ prisma }) => prisma.post.create({ data }));
    const query =
      'query ($search: String) { posts(search: $search) { totalCount nodes { slug } } }';
    const counts = {};
    for (const search of [...found, ...missed]) {
      const { posts } = dataOf(await tenant.ask(query, { search }));
      expect(posts.nodes).toHaveLength(posts.totalCount);
      counts[search] = posts.totalCount;
    }
    expect(counts).toEqual(
      Object.fromEntries([...found.map((text) => [text, 1]), ...missed.map((text) => [text, 0])]),
    );
  },
);

test('pages through the posts that have a run, past those that have only its parts', async () => {
  await tenant.sql(`DELETE FROM "Post";
    INSERT INTO "Post" (slug, title, content, status, "authorId")
    SELECT n, n, (ARRAY['东京大学在北京', '在北京大学'])[n % 2 + 1], 'PUBLISHED', ${ada.id}
    FROM generate_series(1, 9) n`);
  const page = async (args) => {
    const query = `{ posts(search: "北京大学", ${args}) { nodes { title } pageInfo { endCursor } } }`;
    const { nodes, pageInfo } = dataOf(await tenant.ask(query)).posts;
    return [nodes.map(({ title }) => title).join(''), pageInfo.endCursor];
  };
  const [first, cursor] = await page('first: 3');
  const [[next], [previous]] = [
    await page(`first: 3, after: "${cursor}"`),
    await page(`last: 1, before: "${cursor}"`),
  ];
  expect([first, next, previous]).toEqual(['975', '31', '7']);
});

test('a letter is the same in upper case, decomposed, and as an entity', async () => {
  // Up to Armenian, and the further letters of Latin and Greek: they are older than any server.
  const letters = Array.from({ length: 0x2000 }, (_, code) => String.fromCodePoint(code)).filter(
    (letter) => /[a-\u0586\u1E00-\u1FFF]/.test(letter) && /\p{Ll}/u.test(letter),
  );
  const pairs = letters.flatMap((letter) => {
    const upper = letter.toUpperCase();
    const forms = [letter.normalize('NFD'), encodeHTML(letter)];
    if (upper.length === 1) forms.push(upper, encodeHTML(upper));
    return forms.map((form) => ({ letter, form }));
  });
  expect(pairs.length).toBeGreaterThan(3000);
  const differing = await tenant.sql(
    `SELECT * FROM json_to_recordset($1) AS pairs(letter text, form text)
     WHERE search_text('a' || letter || 'z') <> search_text('a' || form || 'z')`,
    [JSON.stringify(pairs)],
  );
  expect(differing).toEqual([]);
});

import iconv from 'iconv-lite';
import { useServer } from '../../../support/server.js';
import { importFile, item, postsOf, tag, upload, wxr } from './export.js';

const server = useServer();
const content = 'Déjà vu\nfor 5 €';
const CLEAN = wxr([item(1, { title: '“Café”', content, more: tag('Thé') }), item(2)]);
const declaring = (encoding) => CLEAN.replace('UTF-8', encoding);

describe('a file gives the same posts as a clean one with', () => {
  let expected;
  const postsFrom = async (file) => {
    const tenant = await server.createTenant();
    const { warnings } = await importFile(server, tenant, file);
    return { warnings, posts: await postsOf(tenant) };
  };
  beforeAll(async () => {
    expected = await postsFrom(CLEAN);
    expect(expected).toMatchObject({ warnings: [], posts: [{ title: '“Café”', content }, {}] });
  });

  test.each([
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['UTF-16', iconv.encode(declaring('UTF-16'), 'utf-16')],
    ['UTF-16 that still says UTF-8', iconv.encode(CLEAN, 'utf-16be', { addBOM: true })],
    ['windows-1252', iconv.encode(declaring('windows-1252'), 'win1252')],
    ['windows-1252 that says ISO-8859-1', iconv.encode(declaring('ISO-8859-1'), 'win1252')],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['blank lines before the declaration', `\n \r\n${CLEAN}`],
    ['stray control characters', CLEAN.replace('vu', 'v\0\x0B\x1Fu')],
    ['split CDATA', CLEAN.replace('vu', 'v]]><![CDATA[u')],
    ['other prefixes', CLEAN.replace(/\bwp([:=])/g, 'press$1')],
  ])('%s', async (_, file) => {
    expect(await postsFrom(file)).toEqual(expected);
  });
});

describe('a file is refused, and nothing is stored, if it', () => {
  let tenant;
  beforeAll(async () => (tenant = await server.createTenant()));
  const withEntity = (definition) =>
    CLEAN.replace('<rss', `<!DOCTYPE rss [<!ENTITY e ${definition}>]><rss`).replace(
      'Post 2',
      '&e;',
    );

  test.each([
    ['is truncated', CLEAN.slice(0, CLEAN.indexOf('Post 2')), 8, 'ends too early, within <title>'],
    ['is malformed', CLEAN.replace('Post 2', '<b>'), 8, 'not well-formed'],
    ['has a bare "&"', CLEAN.replace('Post 2', 'R&D'), 8, 'Write "&amp;"'],
    ['is empty', '', 1, 'it is empty'],
    ['is JSON', '{"posts":[]}', 1, 'it is not XML'],
    ['is a page', '<html></html>', 1, 'its root is <html>'],
    ['is a plain feed', '<rss><channel/></rss>', 1, 'no <wp:wxr_version>'],
    ['has a later version', wxr([], '2.0'), 4, 'the WXR version "2.0"'],
    ['is not in its encoding', iconv.encode(CLEAN, 'win1252'), 6, 'not valid in utf-8'],
    ['has an external entity', withEntity('SYSTEM "other.xml"'), 8, 'the entity &e;'],
    ['has an entity of its own', withEntity('"&e;&e;"'), 8, 'the entity &e;'],
  ])('%s', async (_, file, line, cause) => {
    const { status, body } = await upload(server, tenant, file);
    expect([status, body.errors[0].extensions.code]).toEqual([400, 'BAD_USER_INPUT']);
    expect(body.errors[0].message).toContain(`refused at line ${line}: `);
    expect(body.errors[0].message).toContain(cause);
    expect(await tenant.sql('SELECT id FROM "ImportJob" UNION SELECT id FROM "User"')).toEqual([]);
  });
});

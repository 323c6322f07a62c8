import { ImportById } from '../../../generated/blog.js';
import { dataOf } from '../../../support/blog.js';
import { eventually, request } from '../../../support/server.js';

const cdata = (text) => `<![CDATA[${text.replaceAll(']]>', ']]]]><![CDATA[>')}]]>`;

export const author = (name) =>
  `<wp:author><wp:author_login>${name}</wp:author_login>` +
  `<wp:author_email>${name}@example.com</wp:author_email></wp:author>`;

export const tag = (name, slug = name.toLowerCase(), domain = 'post_tag') =>
  `<category domain="${domain}" nicename="${slug}">${cdata(name)}</category>`;

/** One line, unless its texts have more. */
export function item(id, fields = {}) {
  const { title = `Post ${id}`, content = 'Text', by = 'ada', more = '', ...rest } = fields;
  const own = {
    post_id: id,
    post_name: `post-${id}`,
    post_type: 'post',
    post_date_gmt: '2020-03-04 05:06:07',
    status: 'publish',
    ...rest,
  };
  return [
    `<item><title>${title}</title><dc:creator>${by}</dc:creator>`,
    `<content:encoded>${cdata(content)}</content:encoded>`,
    ...Object.entries(own).map(([name, value]) => `<wp:${name}>${value}</wp:${name}>`),
    `${more}</item>`,
  ].join('');
}

/** An export by "ada", whose first part stands on line 6. */
export const wxr = (parts, version = '1.2') => `<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0" xmlns:wp="http://wordpress.org/export/${version}/"
  xmlns:content="http://purl.org/rss/1.0/modules/content/" xmlns:dc="http://purl.org/dc/elements/1.1/">
<channel><link>https://blog.example.com</link><wp:wxr_version>${version}</wp:wxr_version>
${version === '1.0' ? '' : author('ada')}
${parts.join('\n')}
</channel>
</rss>
`;

export function upload(server, tenant, body, token = server.adminToken) {
  const headers = { 'x-tenant': tenant.slug, 'content-type': 'application/xml' };
  if (token) headers.authorization = `Bearer ${token}`;
  return request(`${server.url}/import/wordpress`, { headers, body });
}

export function whenDone(tenant, id, withinMs) {
  return eventually(async () => {
    const { importJob } = dataOf(await tenant.asOperator(ImportById, { id }));
    expect(importJob).toMatchObject({ state: 'DONE', progress: 1 });
    return importJob;
  }, withinMs);
}

/** Uploads a file, and waits for the report. */
export async function importFile(server, tenant, file) {
  const { status, body } = await upload(server, tenant, file);
  expect({ status, body }).toEqual({ status: 202, body: { id: expect.any(String) } });
  return whenDone(tenant, body.id);
}

/** All posts, the published ones first. */
export async function postsOf(tenant) {
  const fields =
    'nodes { slug title content status publishedAt author { userName } tags { slug name } }';
  const query = `{ posts(first: 100) { ${fields} } drafts: posts(status: DRAFT) { ${fields} } }`;
  const { posts, drafts } = dataOf(await tenant.asOperator(query));
  return [...posts.nodes.reverse(), ...drafts.nodes.reverse()];
}

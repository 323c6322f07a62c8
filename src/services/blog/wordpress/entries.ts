import { createHash } from 'node:crypto';
import { dateOf, plainText, slugOf } from './values.js';

// Entries wait in the database as JSON, so a release must read those that the one before it wrote.

export interface AuthorEntry {
  userName: string;
  email?: string;
  firstName?: string;
  lastName?: string;
}

export interface TagEntry {
  name: string;
  slug: string;
}

export interface PostEntry {
  key: string;
  line: number;
  title: string;
  /** Null if it was too long to keep. */
  content: string | null;
  slug: string;
  author: string;
  /** WordPress's, or "protected" for a published post with a password. */
  status: string;
  date: string | undefined;
  modified: string | undefined;
  tags: TagEntry[];
  /** Its title or content had XML elements in it, of which only the text is here. */
  lostMarkup: boolean;
}

export type Entry = { author: AuthorEntry } | { post: PostEntry };

/** An `<item>` or a `<wp:author>`, with the texts of its children by name. */
export interface Element {
  line: number;
  fields: Map<string, string>;
  tags: TagEntry[];
  tooLong: boolean;
  lostMarkup: boolean;
}

export const AUTHOR_FIELDS = ['login', 'email', 'first_name', 'last_name'].map(
  (name) => `wp:author_${name}`,
);
export const ITEM_FIELDS = [
  ...['title', 'guid', 'pubDate', 'category', 'dc:creator', 'content:encoded', 'wp:status'],
  ...['id', 'name', 'type', 'password', 'date', 'date_gmt', 'modified_gmt'].map(
    (name) => `wp:post_${name}`,
  ),
];

export function authorOf({ fields }: Element): AuthorEntry {
  const [userName = '', email, firstName, lastName] = AUTHOR_FIELDS.map(
    (name) => plainText(fields.get(name)) || undefined,
  );
  return { userName, email, firstName, lastName };
}

export function postOf(element: Element, site: string): PostEntry {
  const { line, fields, tags, tooLong, lostMarkup } = element;
  const status = fields.get('wp:status')?.trim().toLowerCase() ?? '';
  // Spaces can be a password. With a line break they are the layout of an empty element.
  const hasPassword = !/^(\s*\n\s*)?$/.test(fields.get('wp:post_password')?.slice(0, 300) ?? '');
  const post = {
    line,
    title: plainText(fields.get('title')),
    content: tooLong ? null : (fields.get('content:encoded') ?? ''),
    slug: slugOf(fields.get('wp:post_name')),
    author: plainText(fields.get('dc:creator')),
    status: status === 'publish' && hasPassword ? 'protected' : status,
    // The last is in the site's time zone, which an export does not name.
    date: ['wp:post_date_gmt', 'pubDate', 'wp:post_date']
      .map((name) => dateOf(fields.get(name)))
      .find(Boolean),
    modified: dateOf(fields.get('wp:post_modified_gmt')),
    tags,
    lostMarkup,
  };
  // Copies of a post share its guid, and other sites have its id. Other tools' files may lack both.
  const origin = fields.get('guid')?.trim() || site;
  const id = Number(fields.get('wp:post_id')) || [post.title, post.date, post.slug, post.content];
  return { key: hashOf(JSON.stringify([origin, id])), ...post };
}

export function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url');
}

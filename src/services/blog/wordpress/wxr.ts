import type { SaxesTagNS } from 'saxes';
import { POST_FIELDS } from '../posts/post.input.js';
import { Flaw, decode } from './encoding.js';
import { AUTHOR_FIELDS, ITEM_FIELDS, authorOf, hashOf, postOf } from './entries.js';
import type { Element, Entry } from './entries.js';
import { cut, plainText, quote, slugOf } from './values.js';
import { XmlReader, refusal, type XmlHandler } from './xml.js';

/** What an export has that a blog has no place for. */
export type Leftovers = Record<
  'pages' | 'attachments' | 'trashedPosts' | 'otherItems' | 'comments' | 'categories',
  number
>;

interface Field {
  path: string;
  text: string;
  attributes: SaxesTagNS['attributes'];
}

const ITEM = 'rss/channel/item';
const AUTHOR = 'rss/channel/wp:author';
const SITE = 'rss/channel/link';
const VERSION = 'rss/channel/wp:wxr_version';
const CATEGORY = 'rss/channel/wp:category/wp:category_nicename';
const CONTENT = `${ITEM}/content:encoded`;
const TERM = `${ITEM}/category`;
const FIELDS = new Set([
  ...[SITE, VERSION, CATEGORY],
  ...ITEM_FIELDS.map((name) => `${ITEM}/${name}`),
  ...AUTHOR_FIELDS.map((name) => `${AUTHOR}/${name}`),
]);

// Each is well above what the blog accepts, so that the import still sees a value that is too much.
const MAX_FIELD_LENGTH = 10_000;
const MAX_TERM_LENGTH = 1000;
const MAX_TERMS = 1000;
const MAX_CATEGORIES = 100_000;

/** Hands the authors and posts of a WordPress export to `keep`, and counts the rest. */
export async function readExport(
  file: AsyncIterable<Buffer>,
  keep: (entry: Entry) => Promise<void>,
): Promise<Leftovers> {
  const reader = new ExportReader();
  try {
    for await (const text of decode(file)) {
      reader.xml.write(text);
      for (const entry of reader.entries.splice(0)) await keep(entry);
    }
    return reader.end();
  } catch (error) {
    throw error instanceof Flaw ? refusal(reader.xml.line, error.message) : error;
  }
}

class ExportReader implements XmlHandler {
  readonly xml = new XmlReader(this);
  readonly entries: Entry[] = [];
  readonly #counts = { pages: 0, attachments: 0, trashedPosts: 0, otherItems: 0, comments: 0 };
  readonly #categories = new Set<string>();
  #rootLine = 1;
  #version: string | undefined;
  #site = '';
  #lastAuthor = '';
  #element = emptyElement(0);
  #field: Field | undefined;

  open(path: string, attributes: Field['attributes']): void {
    if (path === 'rss') this.#rootLine = this.xml.line;
    else if (!path.includes('/')) throw new Flaw(notAnExport(`its root is <${cut(path, 80)}>`));
    else if (this.#field) this.#element.lostMarkup = true;
    else if (FIELDS.has(path)) this.#field = { path, text: '', attributes };
    else if (path === ITEM || path === AUTHOR) this.#element = emptyElement(this.xml.line);
    else if (path === `${ITEM}/wp:comment`) this.#counts.comments++;
  }

  text(part: string): void {
    const field = this.#field;
    if (!field) return;
    if (field.path !== CONTENT) {
      field.text += cut(part, MAX_FIELD_LENGTH - field.text.length);
    } else if (field.text.length + part.length <= POST_FIELDS.content.maxBytes) {
      field.text += part;
    } else {
      this.#element.tooLong = true;
    }
  }

  close(path: string): void {
    if (path === ITEM) this.#closeItem();
    else if (path === AUTHOR) this.entries.push({ author: authorOf(this.#element) });
    else if (path === this.#field?.path) this.#closeField(this.#field);
  }

  end(): Leftovers {
    this.xml.end();
    if (!this.#version) throw refusal(this.#rootLine, notAnExport('it has no <wp:wxr_version>'));
    return { ...this.#counts, categories: this.#categories.size };
  }

  #closeField(field: Field): void {
    const { path, text } = field;
    this.#field = undefined;
    if (path === SITE) this.#site = text.trim();
    else if (path === CATEGORY) this.#countCategory(text);
    else if (path === TERM) this.#closeTerm(field);
    else if (path === VERSION) {
      this.#version = text.trim();
      if (/^1\.[012]$/.test(this.#version)) return;
      throw new Flaw(`it has the WXR version ${quote(this.#version)}, and not 1.0, 1.1 or 1.2`);
    } else {
      const { fields } = this.#element;
      const name = path.slice(path.lastIndexOf('/') + 1);
      if (!fields.get(name)?.trim()) fields.set(name, text);
    }
  }

  #closeTerm({ text, attributes: { domain, nicename } }: Field): void {
    if (domain?.value === 'category') this.#countCategory(nicename?.value ?? text);
    const { tags } = this.#element;
    if (!/^(post_)?tag$/.test(domain?.value ?? '') || tags.length >= MAX_TERMS) return;
    const slug = slugOf(cut(nicename?.value ?? '', MAX_TERM_LENGTH));
    const name = cut(plainText(text), MAX_TERM_LENGTH) || slug;
    // WXR 1.0 lists each tag twice, first without its slug.
    if (tags.at(-1)?.name === name && !tags.at(-1)?.slug) tags.pop();
    tags.push({ name, slug });
  }

  /** By a hash, since a slice of a string keeps the whole chunk that it came from in memory. */
  #countCategory(slug: string): void {
    if (this.#categories.size < MAX_CATEGORIES) this.#categories.add(hashOf(slugOf(slug)));
  }

  #closeItem(): void {
    const type = this.#element.fields.get('wp:post_type')?.trim().toLowerCase() || 'post';
    if (type === 'page') this.#counts.pages++;
    else if (type === 'attachment') this.#counts.attachments++;
    else if (type !== 'post') this.#counts.otherItems++;
    else this.#closePost();
  }

  #closePost(): void {
    const post = postOf(this.#element, this.#site);
    if (post.status === 'trash') {
      this.#counts.trashedPosts++;
      return;
    }
    // WXR 1.0 has no list of authors.
    if (this.#version === '1.0' && post.author && post.author !== this.#lastAuthor) {
      this.entries.push({ author: { userName: (this.#lastAuthor = post.author) } });
    }
    this.entries.push({ post });
  }
}

function emptyElement(line: number): Element {
  return { line, fields: new Map(), tags: [], tooLong: false, lostMarkup: false };
}

function notAnExport(sign: string): string {
  return `it is no WordPress export, since ${sign}. Make one in WordPress, under Tools > Export`;
}

import { SaxesParser, type SaxesTagNS } from 'saxes';
import { RowhouseError } from '../../../index.js';
import { Flaw } from './encoding.js';
import { entityOf, quote, withoutControls } from './values.js';

export interface XmlHandler {
  /** `path` is like "rss/channel/item/wp:status", whatever prefixes the file has chosen. */
  open(path: string, attributes: SaxesTagNS['attributes']): void;
  /** A long text comes in several parts. */
  text(part: string): void;
  close(path: string): void;
}

/** Private to saxes, which has no other way to hand over a text in parts or to name a bad entity. */
interface Internals {
  text: string;
  entity: string;
  parseEntity(name: string): string;
}

const NAMESPACES: [RegExp, string][] = [
  [/^https?:\/\/wordpress\.org\/export\/[\d.]+\/?$/, 'wp'],
  [/^https?:\/\/purl\.org\/rss\/1\.0\/modules\/content\/?$/, 'content'],
  [/^https?:\/\/purl\.org\/dc\/elements\/1\.1\/?$/, 'dc'],
];
const UNDECLARED = 'undeclared';
const MAX_DEPTH = 64;
const MAX_TAG_LENGTH = 2 ** 18;
/** Above the limit of a post's content, so that only a text which nothing keeps is handed over early. */
const MAX_HELD_LENGTH = 2 ** 21;
const MAX_ENTITY_LENGTH = 100;

export function refusal(line: number, cause: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', `The file is refused at line ${line}: ${cause}.`);
}

/** Reads XML in bounded memory. It reads no DTD, so it neither fetches nor expands an entity of one. */
export class XmlReader {
  readonly #parser = new SaxesParser({
    xmlns: true,
    // Some versions of WordPress use a prefix that they do not declare.
    resolvePrefix: (prefix: string) => (prefix ? UNDECLARED : undefined),
  });
  readonly #internals = this.#parser as unknown as Internals;
  readonly #paths: string[] = [];
  #started = false;
  #inTag = false;
  /** Where the parser last held nothing. */
  #mark = 0;
  #written = 0;

  constructor(private readonly handler: XmlHandler) {
    const parser = this.#parser;
    this.#internals.parseEntity = (name) => entityOf(name) ?? this.#refuseEntity(name);
    parser.on('opentagstart', () => this.#setMark(true));
    parser.on('opentag', (tag) => this.#open(tag));
    parser.on('closetag', () => handler.close(this.#paths.pop() ?? ''));
    parser.on('text', (text) => this.#text(text));
    parser.on('cdata', (text) => this.#text(text));
  }

  get line(): number {
    return this.#parser.line;
  }

  write(chunk: string): void {
    const text = this.#fromFirstTag(withoutControls(chunk));
    this.#parse(() => this.#parser.write(text));
    this.#written += text.length;

    const internals = this.#internals;
    if (internals.entity.length > MAX_ENTITY_LENGTH) this.#refuseEntity(internals.entity);
    if (!this.#inTag && internals.text.length > MAX_HELD_LENGTH) {
      this.handler.text(internals.text);
      internals.text = '';
      this.#mark = this.#written;
    }
    // Entities make a text several times as long as what the parser holds of it.
    if (this.#written - this.#mark > (this.#inTag ? MAX_TAG_LENGTH : 10 * MAX_HELD_LENGTH)) {
      throw new Flaw('it has a tag that is far too long');
    }
  }

  end(): void {
    if (!this.#started) throw new Flaw('it is empty');
    if (this.#internals.entity.includes('<')) this.#refuseEntity(this.#internals.entity);
    const open = this.#paths.at(-1)?.split('/').at(-1);
    if (open) throw new Flaw(`it ends too early, within <${open}>. Export or download it again`);
    this.#parse(() => this.#parser.close());
  }

  /** A stray line in a plug-in puts blank lines before the declaration, where XML allows none. */
  #fromFirstTag(chunk: string): string {
    if (this.#started) return chunk;
    const text = chunk.trimStart();
    this.#parser.line += chunk.slice(0, chunk.length - text.length).split('\n').length - 1;
    this.#started = text !== '';
    if (!this.#started || text.startsWith('<')) return text;
    throw new Flaw(`it is not XML, and starts with ${quote(text.slice(0, 200))}`);
  }

  #parse(step: () => void): void {
    try {
      step();
    } catch (error) {
      const [, line, cause] = /^Error: (\d+):\d+: (.*?)\.?$/s.exec(String(error)) ?? [];
      if (!cause) throw error;
      throw refusal(Number(line), `it is not well-formed XML (${cause.slice(0, 200)})`);
    }
  }

  #open(tag: SaxesTagNS): void {
    this.#setMark(false);
    const parent = this.#paths.at(-1);
    const path = parent ? `${parent}/${nameOf(tag)}` : nameOf(tag);
    if (this.#paths.push(path) > MAX_DEPTH) {
      throw new Flaw(`its elements are nested more than ${MAX_DEPTH} deep`);
    }
    this.handler.open(path, tag.attributes);
  }

  #text(text: string): void {
    this.#setMark(false);
    this.handler.text(text);
  }

  #setMark(inTag: boolean): void {
    this.#inTag = inTag;
    this.#mark = this.#parser.position;
  }

  /** The parser takes all up to the next ";" for the name, which may be many lines on. */
  #refuseEntity(name: string): never {
    const cause = /^#?[\w.-]{1,40}$/.test(name)
      ? `it uses the entity &${name}; which is unknown. Write the character itself`
      : 'it has an "&" that starts no entity. Write "&amp;"';
    throw refusal(this.line - (name.split('\n').length - 1), cause);
  }
}

function nameOf({ name, prefix, local, uri }: SaxesTagNS): string {
  if (!uri || uri === UNDECLARED) return name;
  const known = NAMESPACES.find(([pattern]) => pattern.test(uri))?.[1];
  if (known) return `${known}:${local}`;
  return prefix ? `other:${local}` : local;
}

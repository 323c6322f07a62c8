// All SQL is written for a database of the tenant's own. For a tenant in a common database, this puts
// its schemas in the place of `public` and `rowhouse`. A name that it misses fails: the real `public`
// holds only extensions. Strings are data, and stay as they are, unless they are code or name an object.
import type { Space } from './space.js';
import { tokensOf, type Token } from './sql-tokens.js';

const MENTIONS = /public|rowhouse/i;
const READS_CATALOG = /\bpg_|information_schema/i;

// Each is matched against the words before or after a token, with a space between them.
const SETS_VARIABLE = /\b(set|local|session|reset|show)$/;
const NAMES_SCHEMA = /\bschema( if( not)? exists)?$/;
const IS_CODE = /\b(do( language \S+)?|as|execute( format \()?)$/;
const TAKES_NAME =
  /\b(to_reg[a-z]+|nextval|currval|setval|pg_get_serial_sequence|has_[a-z_]+_privilege|pg_[a-z_]*(relation|table|indexes)_size) \($/;
const CAST_TO_NAME = /^:: (pg_catalog \. )?reg(class|type|proc|procedure|namespace|config)\b/;
const SCHEMA_COLUMN = String.raw`\b(nspname|schemaname|(table|constraint|udt|routine|specific|sequence|trigger|event_object)_schema)\b`;
const HAS_SCHEMA_COLUMN = new RegExp(SCHEMA_COLUMN);
const AFTER_SCHEMA_COLUMN = new RegExp(
  String.raw`${SCHEMA_COLUMN}( :: \w+)? (=|<>|!=|(not )?like|((not )?in \(|= any \( array \[)( \S+ ,)*)$`,
);
const BEFORE_SCHEMA_COLUMN = new RegExp(String.raw`^(=|<>|!=) (\S+ \. )?${SCHEMA_COLUMN}`);
const CONTEXT = 12;

/** SQL that might silently find nothing in a common database. */
export class Untranslatable extends Error {
  constructor() {
    super(
      `the SQL filters the catalog by schema, and has a 'public' that may or may not be that schema. For a tenant in a schema, write current_schema() in its place`,
    );
  }
}

/** `shared` names the extensions' objects, which are in the real `public`. */
export function translate(sql: string, space: Space, shared?: ReadonlySet<string>): string {
  if (!MENTIONS.test(sql)) return sql;
  const tokens = tokensOf(sql);
  const readsCatalog = READS_CATALOG.test(sql);
  const literals = { schema: false, data: false };
  const own = (name: string): string | undefined =>
    name === 'public' ? space.schema : name === 'rowhouse' ? space.core : undefined;
  const words = (from: number, to: number): string =>
    tokens
      .slice(Math.max(0, from), to)
      .map(({ kind, value }) => (kind === 'string' && value.length > 20 ? `''` : value))
      .join(' ');

  function ofName({ kind, value }: Token, at: number): string | undefined {
    const name = own(value);
    if (!name || tokens[at - 1]?.value === '.') return undefined;
    const quote = kind === 'quoted' ? '"' : '';
    if (tokens[at + 1]?.value === '.') {
      if (value === 'public' && shared?.has(tokens[at + 2]?.value ?? '')) return undefined;
      return SETS_VARIABLE.test(words(at - 1, at)) ? undefined : quote + name + quote;
    }
    if (isInSearchPath(tokens, at)) return value === 'public' ? `${name}, public` : name;
    const isSchema = NAMES_SCHEMA.test(words(at - 4, at)) && !isAboutExtension(tokens, at);
    return isSchema ? quote + name + quote : undefined;
  }

  function ofString({ value }: Token, at: number): string | undefined {
    const [before, after] = [words(at - CONTEXT, at), words(at + 1, at + 5)];
    const name = own(value.slice(1, -1));
    if (isInSearchPath(tokens, at)) {
      return name && (name === space.schema ? `'${name}', 'public'` : `'${name}'`);
    }
    if (before.endsWith(`'search_path' ,`)) {
      return value.replace(/(?<![\w$])("?)public\1(?![\w$])/, `${space.schema}, public`);
    }
    if (name) {
      const isCompared = AFTER_SCHEMA_COLUMN.test(before) || BEFORE_SCHEMA_COLUMN.test(after);
      const isCast =
        /(regnamespace|has_schema_privilege) \($/.test(before) || /^:: regnamespace/.test(after);
      const isSchema = isCast || (readsCatalog && isCompared);
      literals[isSchema ? 'schema' : 'data'] = true;
      if (isSchema) return `'${name}'`;
    }
    const isSql = IS_CODE.test(before) || TAKES_NAME.test(before) || CAST_TO_NAME.test(after);
    return isSql ? within(value, (text) => translate(text, space, shared)) : undefined;
  }

  let translated = '';
  let copied = 0;
  for (const [at, token] of tokens.entries()) {
    if (token.kind === 'other' || !MENTIONS.test(token.value)) continue;
    const text = token.kind === 'string' ? ofString(token, at) : ofName(token, at);
    if (text === undefined) continue;
    translated += sql.slice(copied, token.start) + text;
    copied = token.end;
  }
  const inDoubt = readsCatalog && literals.data && !literals.schema;
  if (inDoubt && HAS_SCHEMA_COLUMN.test(words(0, tokens.length))) throw new Untranslatable();
  return translated + sql.slice(copied);
}

/** Whether the token is an item of `search_path = a, b`. */
function isInSearchPath(tokens: readonly Token[], at: number): boolean {
  while (tokens[at - 1]?.value === ',') at -= 2;
  return tokens[at - 2]?.value === 'search_path' && /^(=|to)$/.test(tokens[at - 1]?.value ?? '');
}

function isAboutExtension(tokens: readonly Token[], at: number): boolean {
  const start = tokens.findLastIndex(({ value }, index) => index < at && value === ';');
  return tokens
    .slice(start + 1, at)
    .some(({ kind, value }) => kind === 'word' && value === 'extension');
}

/** Changes the text of a string. A schema's name needs no escape, so what is escaped stays so. */
function within(literal: string, change: (text: string) => string): string {
  const [quote = ''] = /^(\$[^$]*\$|[eE]?')/.exec(literal) ?? [];
  const text = literal.slice(quote.length, quote.endsWith('$') ? -quote.length : -1);
  if (quote.endsWith('$')) return quote + change(text) + quote;
  if (quote === `'`) return `'${change(text.replaceAll(`''`, `'`)).replaceAll(`'`, `''`)}'`;

  const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '\\': '\\', "'": "'" };
  if (/\\[^nrt\\']/.test(text.replaceAll('\\\\', ''))) return literal;
  const plain = text.replace(/\\(.)|''/gs, (_, escaped?: string) => ESCAPES[escaped ?? `'`] ?? '');
  return `${quote}${change(plain).replace(/['\\]/g, '$&$&')}'`;
}

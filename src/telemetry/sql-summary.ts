import { LRUCache } from 'lru-cache';
import { tokensOf, type Token } from '../database/sql-tokens.js';

/** What may be told of a statement. */
export interface SqlSummary {
  /** With `?` for each literal, and without comments. */
  text: string;
  /** The first keyword and the first table, such as `SELECT Post`. */
  summary: string;
}

const MAX_TEXT = 4096;
const BEFORE_TABLE = ['from', 'into', 'update'];

const known = new LRUCache<string, SqlSummary>({
  maxSize: 2 ** 20,
  sizeCalculation: (_, sql) => sql.length + 1,
});

export function summarize(sql: string): SqlSummary {
  let found = known.get(sql);
  if (!found) {
    const tokens = tokensOf(sql);
    // What follows a quote that is never closed may be a value.
    const unclosed = tokens.findIndex(isUnclosed);
    if (unclosed >= 0) tokens.length = unclosed;
    found = { text: withoutValues(sql, tokens).slice(0, MAX_TEXT), summary: summaryOf(tokens) };
    known.set(sql, found);
  }
  return found;
}

function isUnclosed({ kind, value }: Token): boolean {
  return kind === 'other' && /^(['"]|\$.*\$)$/.test(value);
}

function withoutValues(sql: string, tokens: readonly Token[]): string {
  let text = '';
  let inNumber = false;
  let last = tokens[0]?.start ?? 0;
  for (const { kind, value, start, end } of tokens) {
    const touches = start === last;
    last = end;
    // Such as `1.5e10` and `0xFF`, which are several tokens.
    if (inNumber && touches && (kind === 'word' || /^[\d.]/.test(value))) continue;
    inNumber = kind === 'other' && /^\d/.test(value);
    const isValue =
      inNumber || kind === 'string' || (kind === 'word' && /^(true|false)$/.test(value));
    text += (touches ? '' : ' ') + (isValue ? '?' : sql.slice(start, end));
  }
  return text;
}

function summaryOf(tokens: readonly Token[]): string {
  const keyword = tokens.find(({ kind }) => kind === 'word')?.value.toUpperCase() ?? 'postgresql';
  const isName = (at: number): boolean => ['word', 'quoted'].includes(tokens[at]?.kind ?? '');
  for (const [index, { kind, value }] of tokens.entries()) {
    if (kind !== 'word' || !BEFORE_TABLE.includes(value)) continue;
    const at = index + (tokens[index + 2]?.value === '.' ? 3 : 1);
    const isCall = value === 'from' && tokens[at + 1]?.value === '(';
    if (isName(at) && !isCall) return `${keyword} ${tokens[at]?.value}`.slice(0, 255);
  }
  return keyword.slice(0, 255);
}

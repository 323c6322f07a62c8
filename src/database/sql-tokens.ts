export interface Token {
  kind: 'word' | 'quoted' | 'string' | 'other';
  /** A word in lower case, or a quoted name without its quotes. Otherwise as it is written. */
  value: string;
  start: number;
  end: number;
}

const LETTER = String.raw`A-Za-z_\x80-\uffff`;
const TOKEN = new RegExp(
  [
    String.raw`(?<blank>[ \t\n\r\f\v]+|--[^\n\r]*)`,
    String.raw`(?<string>[eE]'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'|'[^']*(?:''[^']*)*')`,
    String.raw`(?<quoted>"[^"]*(?:""[^"]*)*")`,
    String.raw`(?<dollars>\$(?:[${LETTER}][\d${LETTER}]*)?\$)`,
    String.raw`(?<word>[${LETTER}][\d$${LETTER}]*)`,
    String.raw`\/\*|::|<>|!=|\$?\d+|.`,
  ].join('|'),
  'sy',
);

/**
 * The names and strings of SQL, where PostgreSQL's scanner finds them. That one takes 2 ms for a
 * statement of Prisma's, and fails on a control character in a string. This one never fails.
 */
export function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  for (let start = 0, end: number; start < sql.length; start = end) {
    TOKEN.lastIndex = start;
    const { 0: text, groups = {} } = TOKEN.exec(sql) as RegExpExecArray;
    end = start + text.length;
    if (text === '/*') end = endOfComment(sql, end);
    else if (groups.word) tokens.push({ kind: 'word', value: text.toLowerCase(), start, end });
    else if (groups.quoted) {
      tokens.push({ kind: 'quoted', value: text.slice(1, -1).replaceAll('""', '"'), start, end });
    } else if (!groups.blank) {
      const closing = groups.dollars ? sql.indexOf(text, end) : -1;
      if (closing >= 0) end = closing + text.length;
      const kind = groups.string || closing >= 0 ? 'string' : 'other';
      tokens.push({ kind, value: sql.slice(start, end), start, end });
    }
  }
  return tokens;
}

/** Comments nest. */
function endOfComment(sql: string, from: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(sql)?.[0];
    if (!mark) return sql.length;
    depth += mark === '/*' ? 1 : -1;
  }
  return marks.lastIndex;
}

import type { Node, RawStmt } from 'libpg-query';
import { messageOf } from '../errors.js';
import type { Migration } from './files.js';
import { traitsOf, type Traits } from './traits.js';

export interface Statement extends Traits {
  /** As written, without its semicolon. It may end in a comment. */
  sql: string;
  line: number;
}

/** A migration that cannot be run as it is written. */
export class UnfitMigration extends Error {}

/** Cuts a migration into statements, with PostgreSQL's own parser. */
export async function readStatements(migration: Migration): Promise<Statement[]> {
  const text = migration.sql.replace(/^\uFEFF/, '');
  // The parser counts bytes.
  const bytes = Buffer.from(text);
  let line = 1;
  let counted = 0;
  return (await parse(text, migration)).map(({ stmt, stmt_location = 0, stmt_len }) => {
    line += lineBreaks(bytes.toString('latin1', counted, stmt_location));
    counted = stmt_location;
    const sql = bytes.toString('utf8', stmt_location, stmt_len && stmt_location + stmt_len);
    return { sql, line, ...traitsOf(stmt as Node) };
  });
}

export function placeOf({ file, name }: Migration, line: number): string {
  return `${file ?? name}, line ${line}`;
}

async function parse(text: string, migration: Migration): Promise<RawStmt[]> {
  if (text === '') return [];
  const { file = migration.name } = migration;
  if (text.includes('\0')) {
    throw new UnfitMigration(`${file} has NUL characters, as UTF-16 has. Save it as UTF-8.`);
  }
  // Loaded only now, since most processes apply no migration.
  const parser = await import('libpg-query');
  try {
    return (await parser.parse(text)).stmts ?? [];
  } catch (cause) {
    if (!parser.hasSqlDetails(cause)) {
      throw new UnfitMigration(`${file} cannot be parsed: ${messageOf(cause)}`, { cause });
    }
    // Here it counts characters.
    const before = [...text].slice(0, cause.sqlDetails?.cursorPosition).join('');
    // For a quote that is never closed, the message repeats the rest of the file.
    const problem = messageOf(cause).replace(/(?<=^.{120}).+|[\r\n].*/s, '…');
    throw new UnfitMigration(`${problem} (${placeOf(migration, lineBreaks(before) + 1)})`, {
      cause,
    });
  }
}

function lineBreaks(text: string): number {
  return text.split('\n').length - 1;
}

// A partition's bound and key come as SQL text, perhaps from an archive that anybody has written.
// PostgreSQL's own parser must find nothing else in them before they are part of a statement.
import type { CreateStmt, Node } from 'libpg-query';
import { quoted } from '../../errors.js';
import { qualified } from './catalog.js';
import type { Partition } from './manifest.js';

/** Constants alone. */
export async function checkBound(partition: Partition, bound: string): Promise<void> {
  const statement = await parse(`CREATE TABLE a PARTITION OF b ${bound}`, [
    'inhRelations',
    'partbound',
  ]);
  const { listdatums = [], lowerdatums = [], upperdatums = [] } = statement?.partbound ?? {};
  if (statement && [...listdatums, ...lowerdatums, ...upperdatums].every(isConstant)) return;
  throw new Error(
    `The partition ${qualified(partition)} has the bound ${quoted(bound)}, which is not a list of constants.`,
  );
}

/**
 * It may name nothing outside `pg_catalog`, which must be the whole search path when it is used.
 * PostgreSQL itself allows a key only immutable functions, and no subquery.
 */
export async function checkKey(partition: Partition, key: string): Promise<void> {
  const statement = await parse(`CREATE TABLE a () PARTITION BY ${key}`, ['partspec']);
  if (statement && !namesOtherSchema(statement.partspec)) return;
  throw new Error(
    `The partition ${qualified(partition)} has the key ${quoted(key)}. A key that no migration has may use only columns, and PostgreSQL's own functions and types.`,
  );
}

/** Undefined unless it is one CREATE TABLE with just these clauses. */
async function parse(sql: string, clauses: string[]): Promise<CreateStmt | undefined> {
  const parser = await import('libpg-query');
  const { stmts = [] } = await parser.parse(sql).catch((error: unknown) => {
    if (parser.hasSqlDetails(error)) return { stmts: [] };
    throw error;
  });
  // Only a statement that ends in a semicolon has a length.
  const { stmt, stmt_len: length } = stmts[0] ?? {};
  if (!stmt || length || !('CreateStmt' in stmt)) return undefined;
  const expected = ['relation', 'oncommit', ...clauses].sort().join();
  const statement = stmt.CreateStmt;
  const plain = Object.keys(statement).sort().join() === expected;
  return plain && statement.oncommit === 'ONCOMMIT_NOOP' ? statement : undefined;
}

function isConstant(node: Node): boolean {
  if (!('ColumnRef' in node)) return 'A_Const' in node;
  return /^(min|max)value$/.test(wordsOf(node.ColumnRef.fields ?? []).join('.'));
}

function namesOtherSchema(tree: unknown): boolean {
  if (typeof tree !== 'object' || tree === null) return false;
  if (Array.isArray(tree)) {
    const words = wordsOf(tree as Node[]);
    if (words.length > 1 && words.slice(0, -1).join('.') !== 'pg_catalog') return true;
  }
  return Object.values(tree).some(namesOtherSchema);
}

function wordsOf(nodes: Node[]): string[] {
  return nodes.flatMap((node) => ('String' in node ? [node.String.sval ?? ''] : []));
}

import { hasSqlDetails, parse } from 'libpg-query';
import type pg from 'pg';
import type { UnitOfWork } from '../../database/unit-of-work.js';
import { messageOf } from '../../errors.js';
import type { Context } from '../../operation/context.js';
import { Operation } from '../../operation/operation.js';

/** Each value is the text that PostgreSQL has sent, so nothing is rounded. */
export type Row = (string | null)[];
export type Answer = pg.QueryResult<Row>;

const READING = ['SelectStmt', 'ExplainStmt', 'VariableShowStmt'];
const REFUSED: Partial<Record<string, string>> = {
  TransactionStmt: 'Each tenant gets a transaction, which the statement cannot begin or end.',
  VariableSetStmt: 'SET and RESET would have no effect, since no other statement follows.',
  CopyStmt: 'COPY is not supported. Use SELECT with --csv, or INSERT.',
};
const READ_ONLY = 'Without --write, tenant sql is read-only';
const AS_TEXT: pg.CustomTypesConfig = { getTypeParser: () => (text: string) => text };

const HAS_WRITTEN = `SELECT WHERE pg_current_xact_id_if_assigned() IS NOT NULL
  OR current_setting('transaction_read_only') = 'off'`;
const LAST_ENTRY = 'SELECT coalesce(max(id), 0) AS id FROM rowhouse.audit_entry';
const RECORD = `INSERT INTO rowhouse.audit_entry (actor, request_id, entity, entity_id, action, statement)
  SELECT $1, $2, 'SQL', $3, 'UPDATE', rowhouse.without_values(left($4, 4000))
  WHERE NOT EXISTS (SELECT FROM rowhouse.audit_entry WHERE id > $5 AND request_id = $2)`;

/** Refuses, before any tenant is touched, what is not one statement that can run as asked. */
export async function checkStatement(text: string, write: boolean): Promise<void> {
  const kinds = await kindsOf(text);
  const [kind] = kinds;
  if (!kind || kinds.length > 1) {
    throw new Error(`Expected one statement, but got ${kinds.length}.`);
  }
  if (REFUSED[kind]) throw new Error(REFUSED[kind]);
  if (write || READING.includes(kind)) return;
  throw new Error(`${READ_ONLY}, and runs only SELECT, VALUES, TABLE, EXPLAIN and SHOW.`);
}

async function kindsOf(text: string): Promise<string[]> {
  if (text.trim() === '') return [];
  try {
    const { stmts = [] } = await parse(text);
    return stmts.flatMap(({ stmt = {} }) => Object.keys(stmt));
  } catch (cause) {
    const at = hasSqlDetails(cause) ? cause.sqlDetails?.cursorPosition : undefined;
    const place = at === undefined ? '' : ` (character ${at + 1})`;
    throw new Error(`The statement cannot be parsed: ${messageOf(cause)}${place}`, { cause });
  }
}

/**
 * A read-only transaction is not enough. It lets EXPLAIN ANALYZE create a table, and on
 * PostgreSQL 15 a statement can write large objects, or turn the mode off.
 */
export async function read(context: Context, text: string): Promise<Answer> {
  const { work } = Operation.of(context);
  await work.control({ text: 'SAVEPOINT reading' });
  const answer = await send(work, text);
  const written = await work.read({ text: HAS_WRITTEN });
  await work.control({ text: 'ROLLBACK TO reading' });
  if (written.rows.length > 0) throw new Error(`${READ_ONLY}. The statement was rolled back.`);
  return answer;
}

/** Triggers record the rows of audited models. A statement that they have not seen gets an entry itself. */
export async function write(context: Context, text: string): Promise<Answer> {
  const { work } = Operation.of(context);
  const { rows } = await work.execute<{ id: string }>({ text: LAST_ENTRY });
  const answer = await send(work, text);
  const values = [context.actor, context.requestId, answer.command, text, rows[0]?.id];
  await work.execute({ text: RECORD, values });
  return answer;
}

function send(work: UnitOfWork, text: string): Promise<Answer> {
  return work.execute<Row>({ text, rowMode: 'array', types: AS_TEXT });
}

import { untranslate } from '../database/space.js';
import { parseExactly } from '../json.js';
import { paginate, type Page, type RelayPageRequest } from '../loaders/page.js';
import type { Context } from '../operation/context.js';
import type { Feature } from '../operation/feature.js';
import { Operation } from '../operation/operation.js';

export interface AuditEntry {
  id: string;
  at: Date;
  actor: string;
  requestId: string | null;
  entity: string;
  /** The values of a composite key are joined with ":". */
  entityId: string;
  action: 'INSERT' | 'UPDATE' | 'DELETE';
  /** By column name. A number that JavaScript would round is a string of its digits. */
  before: Record<string, unknown> | null;
  after: Record<string, unknown> | null;
  statement: string;
}

interface Selection extends RelayPageRequest {
  entity?: string | null;
  entityId?: string | null;
}

type StoredEntry = Omit<AuditEntry, 'before' | 'after'> & Record<'before' | 'after', string | null>;

const FROM = `FROM rowhouse.audit_entry
  WHERE ($1::text IS NULL OR entity = $1) AND ($2::text IS NULL OR entity_id = $2)`;
const PRUNE_BATCH = 10_000;

/** Tells the triggers who is acting. */
export const auditActor: Feature = {
  begin(context) {
    const { work } = Operation.of(context);
    if (work.mode === 'query') return;
    work.setVariables({
      'rowhouse.actor': context.actor ?? '(anonymous)',
      'rowhouse.request_id': context.requestId,
    });
  },
};

/** A page of the trail of this service's database, newest first. */
export function auditTrail(context: Context, selection: Selection): Promise<Page<AuditEntry>> {
  const { work } = Operation.of(context);
  const filter = [selection.entity, selection.entityId];
  return paginate(selection, {
    list: 'audit',
    async readRange({ after, before, backward, limit }) {
      const { rows } = await work.read<StoredEntry>({
        text: `SELECT id, at, actor, request_id AS "requestId", entity, entity_id AS "entityId",
            action, before::text, after::text, statement
          ${FROM} AND ($3::bigint IS NULL OR id < $3) AND ($4::bigint IS NULL OR id > $4)
          ORDER BY id ${backward ? 'ASC' : 'DESC'} LIMIT $5`,
        values: [...filter, after?.[0], before?.[0], limit],
      });
      return rows.map((row) => ({
        ...row,
        before: rowOf(row.before),
        after: rowOf(row.after),
        statement: untranslate(row.statement),
      }));
    },
    position: ({ id }) => [id],
    async count() {
      const { rows } = await work.read({ text: `SELECT count(*) ${FROM}`, values: filter });
      return Number(rows[0]?.count);
    },
  });
}

function rowOf(json: string | null): AuditEntry['before'] {
  return json === null ? null : (parseExactly(json) as AuditEntry['before']);
}

/** Deletes some of the entries from before a day, and says how many. Repeat it until that is 0. */
export async function pruneTrail(context: Context, before: string): Promise<number> {
  const { rowCount } = await Operation.of(context).work.execute({
    text: `DELETE FROM rowhouse.audit_entry WHERE id = ANY(ARRAY(
      SELECT id FROM rowhouse.audit_entry WHERE at < $1::date ORDER BY id LIMIT ${PRUNE_BATCH}))`,
    values: [before],
  });
  return rowCount ?? 0;
}

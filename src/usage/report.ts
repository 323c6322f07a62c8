import type { Queryable } from '../database/connection.js';
import { badInput } from '../errors.js';

export interface UsageRow {
  tenant: string;
  /** Tells a deleted tenant from a later one with its slug. */
  tenantId: string;
  service: string;
  field: string;
  day: string;
  calls: number;
  errors: number;
}

export const USAGE_COLUMNS = [
  'tenant',
  'service',
  'field',
  'day',
  'calls',
  'errors',
  'tenantId',
] as const;

export function isDay(text: string): boolean {
  return /^[1-9]\d{3}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true;
}

/** Both days are included. Deleted tenants are too. */
export async function readUsage(
  control: Queryable,
  { tenant, from, to }: { tenant?: string | null; from: string; to: string },
): Promise<UsageRow[]> {
  if (from > to) throw badInput({ field: 'from', message: 'must not be after `to`' });
  const { rows } = await control.query<UsageRow>(
    `SELECT slug AS tenant, tenant_id AS "tenantId", service, field,
       to_char(day, 'YYYY-MM-DD') AS day, calls::float8, errors::float8
     FROM usage WHERE day BETWEEN $1 AND $2 AND ($3::text IS NULL OR slug = $3)
     ORDER BY slug COLLATE "C", usage.day, service, field COLLATE "C", tenant_id`,
    [from, to, tenant?.toLowerCase()],
  );
  return rows;
}

export function toCsv(rows: readonly UsageRow[]): string {
  const lines = [USAGE_COLUMNS, ...rows.map((row) => USAGE_COLUMNS.map((name) => row[name]))];
  return lines.map((cells) => cells.map(csvCell).join()).join('\n');
}

/** A spreadsheet would run a cell that starts like a formula. */
function csvCell(value: string | number): string {
  const text = typeof value === 'string' && /^[\s=+@-]/.test(value) ? `'${value}` : String(value);
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// Sums of the metered calls. They go by a tenant's id, so a deleted namesake's do not count.
import type { Queryable } from '../../database/connection.js';
import { badInput } from '../../errors.js';

export interface Calls {
  calls: number;
  errors: number;
}

const MAX_DAYS = 366;
const SUMS = 'coalesce(sum(calls), 0)::float8 AS calls, coalesce(sum(errors), 0)::float8 AS errors';

export async function callsByDay(
  control: Queryable,
  tenantId: string,
  days: number,
): Promise<(Calls & { day: string })[]> {
  const { rows } = await control.query<Calls & { day: string }>(
    `SELECT to_char($2::date + n, 'YYYY-MM-DD') AS day, ${SUMS}
     FROM generate_series(0, $3::int - 1) n LEFT JOIN usage ON tenant_id = $1 AND usage.day = $2::date + n
     GROUP BY n ORDER BY n`,
    [tenantId, firstOf(days), days],
  );
  return rows;
}

export async function callsThisMonth(control: Queryable, tenantId: string): Promise<number> {
  const { rows } = await control.query<Calls>(
    `SELECT ${SUMS} FROM usage WHERE tenant_id = $1 AND day >= $2`,
    [tenantId, firstOf(new Date().getUTCDate())],
  );
  return rows[0]?.calls ?? 0;
}

export async function busiest(
  control: Queryable,
  days: number,
  limit: number,
): Promise<(Calls & { id: string })[]> {
  const { rows } = await control.query<Calls & { id: string }>(
    `SELECT id, calls, errors
     FROM (SELECT tenant_id AS id, ${SUMS} FROM usage WHERE day >= $1 GROUP BY 1) sums JOIN tenant USING (id)
     ORDER BY calls DESC, slug LIMIT $2`,
    [firstOf(days), limit],
  );
  return rows;
}

/** The first of so many days in UTC that end with today. */
function firstOf(days: number): string {
  if (days < 1 || days > MAX_DAYS) {
    throw badInput({ field: 'days', message: `must be from 1 to ${MAX_DAYS}` });
  }
  return new Date(Date.now() - (days - 1) * 86_400_000).toISOString().slice(0, 10);
}

import { randomUUID } from 'node:crypto';
import type { Queryable } from '../database/connection.js';
import type { Report } from '../operation/feature.js';
import type { Tenant } from '../tenants/tenant.js';

interface Count {
  tenant_id: string;
  day: string;
  service: string;
  field: string;
  slug: string;
  calls: number;
  errors: number;
}

// A batch counts only if it raises its writer's number, in the same statement. Rows are taken in
// one order by all processes, which cannot deadlock then.
const WRITE = `
  WITH fresh AS (
    INSERT INTO usage_writer AS w (id, batch) VALUES ($1, $2) ON CONFLICT (id)
    DO UPDATE SET batch = $2, written_at = now() WHERE w.batch < $2 RETURNING id
  ), forgotten AS (
    DELETE FROM usage_writer WHERE $2 = 1 AND written_at < now() - interval '90 days'
  )
  INSERT INTO usage SELECT c.* FROM fresh, json_populate_recordset(NULL::usage, $3) c ORDER BY 1, 2, 3, 4
  ON CONFLICT (tenant_id, day, service, field)
  DO UPDATE SET calls = usage.calls + excluded.calls, errors = usage.errors + excluded.errors`;

/** Counts calls in memory, and adds them to the control database in numbered batches. */
export class Meter {
  readonly #id = randomUUID();
  readonly #counts = new Map<string, Count>();
  /** Sent again as it is until the database has confirmed it. */
  #batch: Count[] = [];
  #number = 0;

  constructor(private readonly control: Queryable) {}

  count({ id, slug }: Tenant, day: string, { service, calls }: Report): void {
    for (const { field, failed } of calls) {
      const key = `${id} ${day} ${service} ${field}`;
      let count = this.#counts.get(key);
      if (!count) {
        count = { tenant_id: id, day, service, field, slug, calls: 0, errors: 0 };
        this.#counts.set(key, count);
      }
      count.calls++;
      if (failed) count.errors++;
    }
  }

  get unwritten(): Count[] {
    return [...this.#batch, ...this.#counts.values()];
  }

  /** Not to be run twice at once. */
  async write(): Promise<void> {
    await this.#send();
    if (this.#counts.size === 0) return;
    this.#batch = [...this.#counts.values()];
    this.#counts.clear();
    this.#number++;
    await this.#send();
  }

  async #send(): Promise<void> {
    if (this.#batch.length === 0) return;
    await this.control.query(WRITE, [this.#id, this.#number, JSON.stringify(this.#batch)]);
    this.#batch = [];
  }
}

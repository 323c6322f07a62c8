import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Queryable } from '../database/connection.js';
import { RowhouseError } from '../errors.js';
import type { Log } from '../log.js';
import type { Feature, Report } from '../operation/feature.js';
import type { TenantRecord } from '../tenants/tenant.js';
import { isoText, repeat, settlesWithin, type Loop } from '../time.js';
import { Meter } from './meter.js';

/** What a tenant with a quota has used this month, as far as this process knows. */
interface Used {
  month: string;
  calls: number;
  /** Until the first reading has come. */
  reading?: Promise<unknown>;
  askedAt: number;
}

const WRITE_MS = 2000;
const FIRST_READING_MS = 1000;
const FORGET_MS = 60_000;
const LAST_WRITE_MS = 5000;

/** Meters calls, and holds tenants to their monthly quota. */
export class Usage implements Feature {
  readonly #meter: Meter;
  readonly #used = new Map<string, Used>();
  /** A reading between a batch's commit and its confirmation would count that batch twice. */
  readonly #inTurn = pLimit(1);
  readonly #loop: Loop;

  constructor(
    private readonly control: Queryable,
    private readonly log: Log,
  ) {
    this.#meter = new Meter(control);
    this.#loop = repeat(
      WRITE_MS,
      () => this.write().then(() => this.#read([...this.#used.keys()])),
      (err) => log.warn({ err }, 'Usage cannot be written now. It is kept in memory.'),
    );
  }

  async admit({ id, slug, monthlyQuota }: TenantRecord): Promise<void> {
    if (monthlyQuota === null) return;
    const used = this.#usedBy(id);
    await used.reading;
    if (used.calls < monthlyQuota) return;
    const now = new Date();
    const retryAfter = Math.ceil(
      (Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + 1) - +now) / 1000,
    );
    const message = `Tenant "${slug}" has used its ${monthlyQuota} calls for this month.`;
    throw new RowhouseError('QUOTA_EXCEEDED', message, { retryAfter });
  }

  finish(report: Report): void {
    // A subscription is one call, however many events follow.
    if (!report.tenant || report.kind === 'event' || report.calls.length === 0) return;
    this.#meter.count(report.tenant, today(), report);
    const used = this.#used.get(report.tenant.id);
    if (used) used.calls += report.calls.length;
  }

  write(): Promise<void> {
    return this.#inTurn(() => this.#meter.write());
  }

  async close(): Promise<void> {
    await this.#loop.stop();
    const deadline = performance.now() + LAST_WRITE_MS;
    while (this.#meter.unwritten.length > 0) {
      try {
        await this.write();
      } catch (err) {
        if (performance.now() > deadline) {
          this.log.error(
            { err, usage: this.#meter.unwritten },
            'These counts could not be written',
          );
          return;
        }
        await sleep(200);
      }
    }
  }

  #usedBy(id: string): Used {
    const month = today().slice(0, 7);
    let used = this.#used.get(id);
    if (used?.month !== month) {
      used = { month, calls: 0, askedAt: 0 };
      this.#used.set(id, used);
      // While the control database is away the tenant is served, and the loop goes on trying.
      used.reading = settlesWithin(this.#read([id]), FIRST_READING_MS);
    }
    used.askedAt = performance.now();
    return used;
  }

  #read(ids: string[]): Promise<void> {
    if (ids.length === 0) return Promise.resolve();
    return this.#inTurn(async () => {
      const month = today().slice(0, 7);
      const { rows } = await this.control.query<{ id: string; calls: number }>(
        `SELECT tenant_id AS id, sum(calls)::float8 AS calls FROM usage
         WHERE tenant_id = ANY($1) AND day >= $2 GROUP BY 1`,
        [ids, `${month}-01`],
      );
      const totals = new Map(rows.map(({ id, calls }) => [id, calls]));
      for (const { tenant_id: id, day, calls } of this.#meter.unwritten) {
        if (day.startsWith(month)) totals.set(id, (totals.get(id) ?? 0) + calls);
      }
      for (const id of ids) {
        const used = this.#used.get(id);
        if (used?.month === month) used.calls = totals.get(id) ?? 0;
        if (used && performance.now() - used.askedAt > FORGET_MS) this.#used.delete(id);
      }
    });
  }
}

function today(): string {
  return isoText(new Date()).slice(0, 10);
}

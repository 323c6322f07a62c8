import type { Log } from '../log.js';
import type { Feature, Report } from '../operation/feature.js';

const SUSPICIOUS_REPEATS = 10;

/** One line for each operation. It holds no query text, no variables and no token. */
export class OperationLog implements Feature {
  constructor(private readonly log: Log) {}

  finish(report: Report): void {
    const { caller, tenant, service, kind, statements, outcome } = report;
    const line = {
      requestId: caller.requestId,
      traceId: report.traceId,
      tenant: tenant?.slug,
      user: report.actor,
      service,
      kind,
      operation: report.name ?? report.calls[0]?.field,
      client: caller.client.name ?? caller.client.userAgent,
      durationMs: Math.round((performance.now() - report.startedAt) * 10) / 10,
      statements,
      outcome,
      replayed: report.replayed,
    };
    // One post can mean an event for each of thousands of subscribers.
    this.log[kind === 'event' ? 'debug' : 'info'](line, 'Operation');
    if (report.trace && statements >= SUSPICIOUS_REPEATS) this.#warnOfRepeats(report);
  }

  #warnOfRepeats({ trace = [], caller }: Report): void {
    const repeats = new Map<string, { field: string; sql: string; times: number }>();
    for (const { field, sql } of trace) {
      if (!field) continue;
      const entry = repeats.get(field + sql) ?? { field, sql, times: 0 };
      repeats.set(field + sql, { ...entry, times: entry.times + 1 });
    }
    for (const { field, sql, times } of repeats.values()) {
      if (times < SUSPICIOUS_REPEATS) continue;
      const message = `N+1: ${field} sent the same statement ${times} times. Use ctx.loaders there.`;
      this.log.warn({ requestId: caller.requestId, field, sql }, message);
    }
  }
}

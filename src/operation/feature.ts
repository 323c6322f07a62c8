import type { TenantRecord } from '../tenants/tenant.js';
import type { Caller } from './caller.js';
import type { Context } from './context.js';

/** What is known of an operation once it has been answered. */
export interface Report {
  service: string;
  caller: Caller;
  tenant?: TenantRecord | undefined;
  /** The viewer's name. */
  actor?: string | undefined;
  kind: 'query' | 'mutation' | 'subscription' | 'event' | 'route' | 'job' | 'script' | 'unknown';
  name?: string | undefined;
  /** Root fields such as `Query.posts`, one for each alias. Empty if the request was refused. */
  calls: { field: string; failed: boolean }[];
  statements: number;
  /** Kept in development only. */
  trace?: { sql: string; field: string | undefined }[] | undefined;
  startedAt: number;
  /** `OK`, or the first error's code. */
  outcome: string;
}

/** A concern that attaches to every service's operations. */
export interface Feature {
  /** Before a request is looked at. Throw to refuse it. */
  admit?(tenant: TenantRecord): void | Promise<void>;
  /** In each unit of work, once the viewer is known. */
  begin?(context: Context): void;
  finish?(report: Report): void;
  close?(): void | Promise<void>;
}

export function startReport(service: string, kind: Report['kind'], caller: Caller): Report {
  const startedAt = performance.now();
  return { service, caller, kind, calls: [], statements: 0, startedAt, outcome: 'OK' };
}

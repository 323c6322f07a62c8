import type { DocumentNode, ExecutionResult } from 'graphql';
import type { Watcher } from '../database/watcher.js';
import type { TenantRecord } from '../tenants/tenant.js';
import type { Caller } from './caller.js';
import type { Context, Credentials } from './context.js';
import type { ServiceCore } from './service-core.js';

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
  /** The reply is that of an earlier request, and no resolver ran. */
  replayed?: boolean;
  /** From `ctx.response`, of the attempts that count. */
  headers?: Headers;
  /** Such as `traceparent`: for the jobs that the operation enqueues, and in a job at first that one's. */
  traceContext?: Record<string, string> | undefined;
  /** Of a trace that is recorded. */
  traceId?: string;
  watcher?: Watcher;
}

export interface GraphQLRequest {
  query: string;
  /** The parsed query, if the transport has it already. */
  document?: DocumentNode | undefined;
  operationName?: string | null | undefined;
  variables?: Readonly<Record<string, unknown>> | null | undefined;
  extensions?: Readonly<Record<string, unknown>> | null | undefined;
  /** Its headers are those of a whole batch or WebSocket. */
  sharesHeaders?: boolean | undefined;
  /** For plugins. A WebSocket has none. */
  http?: { method: string; search: string; body: unknown; metrics: object } | undefined;
}

/** Runs in each attempt's unit of work, once the viewer is known. `resolve` rejects if a field fails. */
export type Around<T> = (context: Context, resolve: () => Promise<ExecutionResult>) => Promise<T>;

/** A mutation that has been admitted, and has yet to run. */
export interface Mutation {
  service: ServiceCore;
  request: GraphQLRequest;
  credentials: Credentials;
  report: Report;
  /** Resolves once the unit of work has committed. */
  run<T>(around: Around<T>, timeoutMs?: number): Promise<T>;
}

/** A concern that attaches to every service's operations. */
export interface Feature {
  /** Around all that a report is about: admission, each attempt, and the making of the reply. */
  surround?<T>(report: Report, body: () => Promise<T>): Promise<T>;
  /** Before a request is looked at. Throw to refuse it. */
  admit?(tenant: TenantRecord): void | Promise<void>;
  /** May take a mutation over, and run it. Undefined leaves it alone. */
  mutate?(mutation: Mutation): Promise<ExecutionResult> | undefined;
  /** In each unit of work, once the viewer is known. */
  begin?(context: Context): void;
  finish?(report: Report): void;
  close?(): void | Promise<void>;
}

export function startReport(service: string, kind: Report['kind'], caller: Caller): Report {
  const startedAt = performance.now();
  return { service, caller, kind, calls: [], statements: 0, startedAt, outcome: 'OK' };
}

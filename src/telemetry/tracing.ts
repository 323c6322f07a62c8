import { INVALID_SPAN_CONTEXT, ROOT_CONTEXT, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { context, propagation, trace } from '@opentelemetry/api';
import type { Attributes, Context, Span } from '@opentelemetry/api';
import { RowhouseError, isServerFault } from '../errors.js';
import type { Feature, Report } from '../operation/feature.js';
import { settlesWithin } from '../time.js';
import { DatabaseSpans } from './database-spans.js';

const FLUSH_MS = 3000;

const SPAN_KINDS: Partial<Record<Report['kind'], SpanKind>> = {
  job: SpanKind.CONSUMER,
  script: SpanKind.INTERNAL,
};

/** The API wraps the provider that an SDK registers. */
interface Wrapper {
  getDelegate?(): { forceFlush?(): Promise<void> };
}

/** An OpenTelemetry span for each operation, once the program has registered an SDK. */
export class Tracing implements Feature {
  readonly #tracer = trace.getTracer('rowhouse');

  surround<T>(report: Report, body: () => Promise<T>): Promise<T> {
    const parent = parentOf(report);
    const kind = SPAN_KINDS[report.kind] ?? SpanKind.SERVER;
    const span = this.#tracer.startSpan(describe(report).name, { kind }, parent);
    // Without an SDK.
    if (span.spanContext() === INVALID_SPAN_CONTEXT) return body();
    return this.#within(span, parent, report, body);
  }

  /** Commands exit as soon as they are done, and would lose the spans that an SDK has yet to send. */
  async close(): Promise<void> {
    const flushed = (trace.getTracerProvider() as Wrapper).getDelegate?.().forceFlush?.();
    if (flushed) await settlesWithin(flushed, FLUSH_MS);
  }

  async #within<T>(
    span: Span,
    parent: Context,
    report: Report,
    body: () => Promise<T>,
  ): Promise<T> {
    const own = trace.setSpan(parent, span);
    // Without the baggage, which may hold a tenant's data.
    propagation.inject(trace.setSpan(ROOT_CONTEXT, span), (report.traceContext = {}));
    if (span.isRecording()) {
      report.traceId = span.spanContext().traceId;
      report.watcher = new DatabaseSpans(this.#tracer, own);
    }
    try {
      return await context.with(own, body);
    } catch (error) {
      report.outcome = error instanceof RowhouseError ? error.code : 'INTERNAL_SERVER_ERROR';
      throw error;
    } finally {
      end(span, report);
    }
  }
}

function parentOf({ kind, caller, traceContext }: Report): Context {
  // What is active in a worker is the request that happened to wake it.
  if (kind === 'job') return propagation.extract(ROOT_CONTEXT, traceContext ?? {});
  if (kind === 'event') return ROOT_CONTEXT;
  // An instrumented HTTP server has read the headers already.
  const active = context.active();
  return trace.getSpanContext(active) ? active : propagation.extract(active, caller.headers);
}

function end(span: Span, report: Report): void {
  const { service, tenant, caller, kind, outcome } = report;
  const { name, attributes } = describe(report);
  span.updateName(name).setAttributes({
    ...attributes,
    'rowhouse.service': service,
    'rowhouse.tenant': tenant?.slug,
    'rowhouse.request_id': caller.requestId,
    'rowhouse.outcome': outcome,
  });
  // A request that was wrong is no failure of the server.
  if (SPAN_KINDS[kind] === undefined ? isServerFault(outcome) : outcome !== 'OK') {
    span.setAttribute('error.type', outcome).setStatus({ code: SpanStatusCode.ERROR });
  }
  span.end();
}

/** A client chooses an operation's name, so that is not part of the span's. */
function describe({ kind, name = '' }: Report): { name: string; attributes?: Attributes } {
  switch (kind) {
    case 'unknown':
      return { name: 'GraphQL Operation' };
    case 'script':
      return { name: 'script' };
    case 'route': {
      const [method, route] = name.split(' ');
      return { name, attributes: { 'http.request.method': method, 'http.route': route } };
    }
    case 'job':
      return {
        name: `process ${name}`,
        attributes: {
          'messaging.system': 'rowhouse',
          'messaging.operation.name': 'process',
          'messaging.operation.type': 'process',
          'messaging.destination.name': name,
        },
      };
    default: {
      const type = kind === 'event' ? 'subscription' : kind;
      return {
        name: kind === 'event' ? 'subscription event' : type,
        attributes: { 'graphql.operation.type': type, 'graphql.operation.name': name || undefined },
      };
    }
  }
}

import { SpanKind, SpanStatusCode, context, trace } from '@opentelemetry/api';
import type { Attributes, Context, Span, Tracer } from '@opentelemetry/api';
import pg from 'pg';
import type { Target } from '../database/servers.js';
import type { Watcher } from '../database/watcher.js';
import { codeOf } from '../errors.js';
import { summarize } from './sql-summary.js';

/** The spans below one operation's. They hold no error's message, since that may quote a value. */
export class DatabaseSpans implements Watcher {
  constructor(
    private readonly tracer: Tracer,
    private readonly operation: Context,
  ) {}

  connection(target: Target, leased: Promise<unknown>): void {
    const options = { attributes: attributesOf(target) };
    endWith(leased, this.tracer.startSpan('wait for connection', options, this.#parent()));
  }

  statement(target: Target, sql: string, answered: Promise<unknown>): void {
    const { text, summary } = summarize(sql);
    const attributes = {
      ...attributesOf(target),
      'db.query.text': text,
      'db.query.summary': summary,
    };
    const options = { kind: SpanKind.CLIENT, attributes };
    endWith(answered, this.tracer.startSpan(summary, options, this.#parent()));
  }

  /** A resolver may have opened a span of its own. Without a context manager, none is ever active. */
  #parent(): Context {
    const active = context.active();
    const traceOf = (of: Context): string | undefined => trace.getSpanContext(of)?.traceId;
    return traceOf(active) === traceOf(this.operation) ? active : this.operation;
  }
}

function attributesOf({ pool, database, space }: Target): Attributes {
  return {
    'db.system.name': 'postgresql',
    'db.namespace': space ? `${database}|${space.schema}` : database,
    'server.address': pool.address.host,
    'server.port': pool.address.port,
  };
}

function endWith(outcome: Promise<unknown>, span: Span): void {
  outcome.then(
    () => span.end(),
    (error: unknown) => {
      if (error instanceof pg.DatabaseError && error.code) {
        span.setAttribute('db.response.status_code', error.code);
      }
      span.setAttribute('error.type', codeOf(error) ?? '_OTHER');
      span.setStatus({ code: SpanStatusCode.ERROR }).end();
    },
  );
}

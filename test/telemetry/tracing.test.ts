import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import {
  BatchSpanProcessor,
  InMemorySpanExporter,
  NodeTracerProvider,
} from '@opentelemetry/sdk-trace-node';
import * as names from '@opentelemetry/semantic-conventions/incubating';
import fc from 'fast-check';
import pg from 'pg';
import { defineJob } from '../../src/index.js';
import { summarize } from '../../src/telemetry/sql-summary.js';
import { addTag, mutation, probe, query } from '../support/probe.js';
import { eventually, startServer, useServer } from '../support/server.js';

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({
  spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 3_600_000 })],
});
provider.register();

const greet = defineJob({
  name: 'greet',
  attempts: 1,
  async run(context, { fails }) {
    if (fails) throw new Error('hunter2');
    await context.prisma.tag.count();
  },
});
const route = { method: 'GET', path: '/tags/:id', handle: () => ({ json: {} }) };
const services = [{ ...probe, jobs: [greet], routes: [route] }];
const server = useServer({ services });
let tenant;
beforeAll(async () => (tenant = await server.createTenant('acme')));

const CALLER = 'b7ad6b7169203331';
const newTraceId = () => crypto.randomUUID().replaceAll('-', '');
const headersOf = (traceId, flags = '01') => ({ traceparent: `00-${traceId}-${CALLER}-${flags}` });

async function spansOf(traceId) {
  await provider.forceFlush();
  return exporter.getFinishedSpans().filter((span) => span.spanContext().traceId === traceId);
}

/** The names below a span, as a tree. */
function treeOf(spans, parent = CALLER) {
  return spans
    .filter((span) => span.parentSpanContext.spanId === parent)
    .map((span) => [span.name, treeOf(spans, span.spanContext().spanId)])
    .map(([name, below]) => (below.length > 0 ? { [name]: below } : name));
}

async function traced(document, variables) {
  const traceId = newTraceId();
  const reply = await tenant.ask(document, variables, { headers: headersOf(traceId) });
  return { traceId, reply, spans: await spansOf(traceId) };
}

test("an operation continues its caller's trace, with a span for its connection and each statement", async () => {
  const { spans, traceId } = await traced('query Front { tags { nodes { name } } }');
  expect(treeOf(spans)).toEqual([{ query: ['wait for connection', 'SELECT Tag'] }]);
  const [, statement, operation] = spans;
  const line = server.logs.find((each) => each.traceId === traceId);
  expect([operation.kind, statement.kind]).toEqual([SpanKind.SERVER, SpanKind.CLIENT]);
  expect(operation.attributes).toEqual({
    [names.ATTR_GRAPHQL_OPERATION_TYPE]: 'query',
    [names.ATTR_GRAPHQL_OPERATION_NAME]: 'Front',
    'rowhouse.service': 'blog',
    'rowhouse.tenant': 'acme',
    'rowhouse.request_id': line.requestId,
    'rowhouse.outcome': 'OK',
  });
  const { hostname, port } = new URL(server.env.DATABASE_URL);
  expect(statement.attributes).toEqual({
    [names.ATTR_DB_SYSTEM_NAME]: names.DB_SYSTEM_NAME_VALUE_POSTGRESQL,
    [names.ATTR_DB_NAMESPACE]: tenant.database.replace('/', '|'),
    [names.ATTR_DB_QUERY_SUMMARY]: 'SELECT Tag',
    [names.ATTR_DB_QUERY_TEXT]: expect.stringMatching(/^SELECT .*"Tag"/),
    [names.ATTR_SERVER_ADDRESS]: hostname,
    [names.ATTR_SERVER_PORT]: Number(port),
  });
});

test("concurrent operations keep their statements apart, and a resolver's own span holds its own", async () => {
  const own = (context) =>
    trace.getTracer('test').startActiveSpan('own', async (span) => {
      await context.prisma.tag.count();
      await addTag('a')(context);
      span.end();
    });
  for (const { spans } of await Promise.all([1, 2, 3].map(() => traced(mutation(own))))) {
    expect(treeOf(spans)).toEqual([
      { mutation: [{ own: ['wait for connection', 'SELECT Tag', 'INSERT Tag'] }, 'COMMIT'] },
    ]);
  }
});

test('a failure is marked, and no span holds a value', async () => {
  const { spans } = await traced(
    mutation(async (context) => {
      await addTag('hunter2')(context);
      await context.prisma.$queryRawUnsafe(`SELECT /* hunter2 */ 'hunter2'::regclass, 4.2e1`);
    }),
  );
  const failed = spans.filter(({ status }) => status.code === SpanStatusCode.ERROR);
  expect(failed.map(({ attributes }) => attributes)).toMatchObject([
    {
      [names.ATTR_DB_QUERY_TEXT]: 'SELECT ?::regclass, ?',
      [names.ATTR_DB_RESPONSE_STATUS_CODE]: '42P01',
      [names.ATTR_ERROR_TYPE]: '42P01',
    },
    { [names.ATTR_ERROR_TYPE]: 'INTERNAL_SERVER_ERROR' },
  ]);
  const told = spans.map(({ name, attributes, status, events }) => [
    name,
    attributes,
    status,
    events,
  ]);
  expect(JSON.stringify(told)).not.toContain('hunter2');
});

test.each([
  ['{', 'GraphQL Operation', 'GRAPHQL_PARSE_FAILED'],
  ['{ auditTrail { totalCount } }', 'query', 'UNAUTHENTICATED'],
])("the client's own fault in %s is an outcome, and no error", async (document, name, outcome) => {
  expect((await traced(document)).spans).toMatchObject([
    { name, status: { code: SpanStatusCode.UNSET }, attributes: { 'rowhouse.outcome': outcome } },
  ]);
});

test.each([
  [false, SpanStatusCode.UNSET, 'SELECT Tag'],
  [true, SpanStatusCode.ERROR, 'DELETE job'],
])('a job goes on in the trace that enqueued it (it fails: %s)', async (fails, code, statement) => {
  const { traceId } = await traced(mutation((context) => greet.enqueue(context, { fails })));
  await eventually(async () => {
    const spans = await spansOf(traceId);
    expect(treeOf(spans)).toEqual([
      {
        mutation: expect.arrayContaining([
          { 'process greet': expect.arrayContaining([statement]) },
        ]),
      },
    ]);
    expect(spans.find(({ name }) => name === 'process greet')).toMatchObject({
      kind: SpanKind.CONSUMER,
      status: { code },
      attributes: { [names.ATTR_MESSAGING_DESTINATION_NAME]: 'greet', 'rowhouse.tenant': 'acme' },
    });
  });
});

test("a route's span is named by its pattern", async () => {
  const traceId = newTraceId();
  await fetch(`${server.url}/tags/7`, { headers: { 'x-tenant': 'acme', ...headersOf(traceId) } });
  await eventually(async () =>
    expect(await spansOf(traceId)).toMatchObject([
      { name: 'GET /tags/:id', attributes: { [names.ATTR_HTTP_ROUTE]: '/tags/:id' } },
    ]),
  );
});

test('a trace that its caller has not sampled is not recorded, nor are its jobs', async () => {
  const traceId = newTraceId();
  const enqueue = mutation((context) => greet.enqueue(context, {}));
  await provider.forceFlush();
  exporter.reset();
  await tenant.ask(enqueue, {}, { headers: headersOf(traceId, '00') });
  await eventually(async () =>
    expect((await server.installation.queue.list({})).map(({ state }) => state)).toEqual([
      'failed',
    ]),
  );
  await provider.forceFlush();
  expect(exporter.getFinishedSpans()).toEqual([]);
});

test('closing sends the spans that are left', async () => {
  const other = await startServer({ services: [probe], env: server.env });
  await other.post(
    { 'x-tenant': 'acme' },
    query(() => 'last'),
  );
  exporter.reset();
  await other.close();
  expect(exporter.getFinishedSpans().map(({ name }) => name)).toEqual(['query']);
});

test('any literal of SQL becomes a question mark', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a\'"\\$-/* \n;1é') });
  const literal = fc.oneof(
    text.map((value) => pg.escapeLiteral(value).trim()),
    text.map((value) => `$v$${value} $v$`),
    fc.double({ min: 0, noNaN: true, noDefaultInfinity: true }).map(String),
    fc.constantFrom('0xFF', '1_000', 'TRUE', 'false'),
  );
  fc.assert(
    fc.property(literal, literal, (a, b) => {
      const { text: told, summary } = summarize(
        `UPDATE public."A 1" SET b2=${a} -- ${b.length}\n WHERE c = ${b}`,
      );
      expect([told.replaceAll(/\?[-+]\?/g, '?'), summary]).toEqual([
        'UPDATE public."A 1" SET b2=? WHERE c = ?',
        'UPDATE A 1',
      ]);
    }),
    { seed: 16 },
  );
  expect(summarize(`SELECT 1, 'never closed FROM secret`)).toEqual({
    text: 'SELECT ?,',
    summary: 'SELECT',
  });
});

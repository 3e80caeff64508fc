import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { expectFailure, httpText, useServer } from '../support/server.js';

const server = useServer();
const exporter = new InMemorySpanExporter();
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
beforeEach(() => exporter.reset());

function record(channel) {
  const events = [];
  const listener = (event) => events.push(event);
  subscribe(channel, listener);
  onTestFinished(() => void unsubscribe(channel, listener));
  return events;
}

test('a query is a span under the active one, and the server sees the same context as over HTTP', async () => {
  const parent = trace.getTracer('test').startSpan('request');
  const { info } = await context.with(trace.setSpan(context.active(), parent), () =>
    server.client.execute("SELECT 'secret', %(n)s", { params: { n: 7 } }),
  );
  const [span] = exporter.getFinishedSpans();
  expect(span).toMatchObject({ name: 'SELECT', kind: SpanKind.CLIENT, parentSpanContext: parent.spanContext() });
  expect(span.attributes).toMatchObject({
    ...{ 'db.system.name': 'clickhouse', 'db.namespace': server.database, 'db.query.text': 'SELECT ?, %(n)s' },
    ...{ 'server.address': '127.0.0.1', 'server.port': server.port },
  });

  const { traceId, spanId } = span.spanContext();
  await httpText(
    server.httpUrl,
    'SELECT 1',
    { query_id: `http-${traceId}` },
    { traceparent: `00-${traceId}-${spanId}-01` },
  );
  const findRoots = async (queryId) => {
    await server.text('SYSTEM FLUSH LOGS opentelemetry_span_log');
    return server.text(`WITH spans AS (SELECT * FROM system.opentelemetry_span_log)
      SELECT trace_id, parent_span_id FROM spans
      WHERE span_id IN (SELECT parent_span_id FROM spans WHERE attribute['clickhouse.query_id'] = '${queryId}' AND operation_name = 'query')`);
  };
  await expect.poll(() => findRoots(`http-${traceId}`)).toContain(String(BigInt(`0x${spanId}`)));
  await expect.poll(() => findRoots(info.queryId)).toBe(await findRoots(`http-${traceId}`));
});

test('an insert is one span, and a failure marks its own', async () => {
  await server.client.insert(await server.table('n UInt8'), [{ n: 1 }]);
  await expectFailure(server.client.execute('SELECT * FROM nowhere'));
  expect(exporter.getFinishedSpans()).toMatchObject([
    { name: 'INSERT', status: { code: SpanStatusCode.UNSET } },
    {
      status: { code: SpanStatusCode.ERROR },
      attributes: { 'error.type': 'UNKNOWN_TABLE', 'db.response.status_code': '60' },
    },
  ]);
});

test('leaving a stream is no error, and a number is masked in any spelling', async () => {
  for await (const rows of server.client.executeIter('SELECT 0x1F, 0b11, 1_000 FROM system.numbers')) if (rows) break;
  expect(exporter.getFinishedSpans()).toMatchObject([
    { status: { code: SpanStatusCode.UNSET }, attributes: { 'db.query.text': 'SELECT ?, ?, ? FROM system.numbers' } },
  ]);
});

test('query and pool events are published', async () => {
  const [queries, pools] = [record('clickhouse-native:query'), record('clickhouse-native:pool')];
  const pool = server.pool({ maxConnections: 1 });
  const [{ info }, error] = await Promise.all([pool.execute("SELECT 'secret'"), expectFailure(pool.execute('SELEC'))]);
  await pool.close();
  expect(queries).toMatchObject([
    { type: 'start', query: 'SELECT ?' },
    { type: 'start' },
    { type: 'end', info },
    { type: 'error', error },
  ]);
  expect(pools.map(({ type }) => type).join()).toBe('acquire,wait,connect,release,acquire,release,disconnect');
  expect(pools.at(-1)).toMatchObject({ port: server.port, reason: 'closed', stats: { total: 0 } });
});

// The official client's names for tracing. Programs that use them compile and run, while the driver makes its own spans.

/** The names that the official client gives its spans. */
export const ClickHouseSpanNames = {
  query: 'clickhouse.query',
  query_stream: 'clickhouse.query.stream',
  command: 'clickhouse.command',
  exec: 'clickhouse.exec',
  insert: 'clickhouse.insert',
  ping: 'clickhouse.ping',
} as const;
/** OpenTelemetry's codes for the status of a span. */
export const ClickHouseSpanStatusCode = { UNSET: 0, OK: 1, ERROR: 2 } as const;
/** OpenTelemetry's codes for the kind of a span. */
export const ClickHouseSpanKind = { INTERNAL: 0, SERVER: 1, CLIENT: 2, PRODUCER: 3, CONSUMER: 4 } as const;

/** One of {@link ClickHouseSpanNames}. */
export type ClickHouseSpanName = (typeof ClickHouseSpanNames)[keyof typeof ClickHouseSpanNames];
/** The attributes of a span. */
export type ClickHouseSpanAttributes = Record<string, string | number | boolean | undefined>;
/** How a span begins. */
export type ClickHouseSpanOptions = { kind?: number; attributes?: ClickHouseSpanAttributes };
/** How a span has ended. */
export type ClickHouseSpanStatus = { code: number; message?: string };

/** The part of OpenTelemetry's `Span` that the official client uses. */
export interface ClickHouseSpan {
  setAttributes(attributes: ClickHouseSpanAttributes): void;
  setStatus(status: ClickHouseSpanStatus): void;
  recordException(error: Error): void;
  end(): void;
}

/** The part of OpenTelemetry's `Tracer` that the official client uses. */
export interface ClickHouseTracer<Span extends ClickHouseSpan = ClickHouseSpan> {
  startActiveSpan<T>(name: string, options: ClickHouseSpanOptions, work: (span: Span) => T): T;
}

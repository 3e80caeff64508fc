import type * as OpenTelemetry from '@opentelemetry/api';
import { ServerError } from '../errors/index.js';
import type { Address, TraceContext } from '../protocol/index.js';
import type { QueryInfo } from '../results/index.js';
import { type Statement, withoutLiterals } from '../sql/index.js';
import { queryChannel, type QueryEvent } from './events.js';

/** Where `@opentelemetry/api` keeps its state once an SDK has registered. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');
const MAX_QUERY_TEXT = 4096;

/** `SpanKind.CLIENT` and `SpanStatusCode.ERROR`. */
const [CLIENT_SPAN, ERROR_STATUS] = [2, 2];

/** Reports one call as a span, by OpenTelemetry's database conventions, and on the diagnostics channel. */
export class Observer {
  readonly info: QueryInfo;
  #statement: Statement;
  readonly #span: OpenTelemetry.Span | undefined;

  constructor(statement: Statement, info: QueryInfo, database: string) {
    this.#statement = statement;
    this.info = info;
    this.#span = registeredTracer()?.startSpan(statement.operation || 'clickhouse', {
      kind: CLIENT_SPAN,
      attributes: {
        'db.system.name': 'clickhouse',
        'db.namespace': database || undefined,
        'db.operation.name': statement.operation,
        'db.query.text': maskedText(statement),
      },
    });
    this.publish('start');
  }

  /** Notes where the query is sent, and gives the context under which the server's spans belong. */
  sendingTo({ host, port }: Address, statement: Statement): TraceContext | undefined {
    this.#statement = statement;
    this.#span?.setAttributes({
      'server.address': host,
      'server.port': port,
      'db.query.text': maskedText(statement),
      'clickhouse.query_id': this.info.queryId,
    });
    const context = this.#span?.spanContext();
    if (!context || !/[^0]/.test(context.traceId) || !/[^0]/.test(context.spanId)) return undefined;
    return { ...context, traceState: context.traceState?.serialize() ?? '' };
  }

  publish(type: QueryEvent['type'], error?: unknown): void {
    if (!queryChannel.hasSubscribers) return;
    queryChannel.publish({
      type,
      query: withoutLiterals(this.#statement),
      info: this.info,
      error,
    } satisfies QueryEvent);
  }

  succeed(): void {
    this.#span?.end();
    this.publish('end');
  }

  /** The span gets the error's kind and not its message, in which the server repeats the statement's literals. */
  fail(error: unknown): void {
    const type = error instanceof ServerError ? error.codeName : ((error as Error | undefined)?.name ?? '_OTHER');
    if (error instanceof ServerError) this.#span?.setAttribute('db.response.status_code', String(error.code));
    this.#span?.setAttribute('error.type', type).setStatus({ code: ERROR_STATUS }).end();
    this.publish('error', error);
  }
}

function maskedText(statement: Statement): string {
  return withoutLiterals(statement).slice(0, MAX_QUERY_TEXT);
}

/** The provider that an SDK has registered. Going by the registry finds it in a bundle too, and loads no package. */
function registeredTracer(): OpenTelemetry.Tracer | undefined {
  const registry = Reflect.get(globalThis, REGISTRY) as { trace?: OpenTelemetry.TracerProvider } | undefined;
  return registry?.trace?.getTracer('clickhouse-native');
}

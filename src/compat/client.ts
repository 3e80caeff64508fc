import { Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Pool } from '../client/index.js';
import type { RawData } from '../config/index.js';
import { ServerError, UsageError } from '../errors/index.js';
import { QueryInfo } from '../results/index.js';
import { analyse } from '../sql/index.js';
import { findFormatClause, openBody } from './body.js';
import { Call } from './call.js';
import { resolveOptions } from './config.js';
import { officialError } from './errors.js';
import { type DataFormat, type Format, parseFormat } from './formats.js';
import { insertValues } from './insert.js';
import { insertAfterStatement } from './insert-statement.js';
import { bindMethods } from './methods.js';
import {
  type BaseQueryParams,
  type ClickHouseClientConfigOptions,
  ClickHouseLogLevel,
  type CommandParams,
  type ExecParams,
  type InsertParams,
  type JSONHandling,
  type Logger,
  type PingParams,
  type QueryParamsWithFormat,
} from './options.js';
import { createReport } from './report.js';
import { ResultSet, toStream } from './result-set.js';
import type { CommandResult, ExecResult, InsertResult, PingResult } from './results.js';
import { Targets } from './targets.js';

/** The result set of a format. If that is only known at run time, of any. */
export type QueryResult<Format extends DataFormat> = DataFormat extends Format ? ResultSet<unknown> : ResultSet<Format>;

/**
 * Makes a client with the API of `@clickhouse/client`, which speaks the native protocol.
 *
 * @example
 * const client = createClient({ url: 'clickhouse://localhost:9000' });
 * const result = await client.query({ query: 'SELECT 1 AS n', format: 'JSONEachRow' });
 * await result.json(); // [{ n: 1 }]
 */
export function createClient(config: ClickHouseClientConfigOptions = {}): ClickHouseClient {
  return new ClickHouseClient(config);
}

/** The API of `@clickhouse/client`, over a `Pool`. */
export class ClickHouseClient implements AsyncDisposable {
  /** The pool underneath, so that a program can move to the driver's own API one call at a time. */
  declare readonly native: Pool;
  readonly #config: ClickHouseClientConfigOptions;
  readonly #targets: Targets;
  readonly #logger: Pick<Logger, 'error'> | undefined;

  constructor(options: ClickHouseClientConfigOptions = {}) {
    const { config, pool } = resolveOptions(options);
    const { log } = config;
    this.#config = config;
    this.#targets = new Targets(pool);
    Object.defineProperty(this, 'native', { get: () => this.#targets.pool, enumerable: true, configurable: true });
    bindMethods(this, ['query', 'command', 'exec', 'insert', 'ping', 'close']);
    if (log && log.level !== ClickHouseLogLevel.OFF) this.#logger = log.LoggerClass ? new log.LoggerClass() : console;
  }

  /** Runs a statement that has a result. */
  query<Format extends DataFormat = 'JSON'>(params: QueryParamsWithFormat<Format>): Promise<QueryResult<Format>> {
    const { query, format: name = 'JSON' } = params;
    return this.#run('Query', params, query, async (call) => {
      const format = parseFormat(name);
      const clause = findFormatClause(query)?.name;
      if (clause && clause.toLowerCase() !== name.toLowerCase() && analyse(query).isRead)
        throw new UsageError(`Remove FORMAT ${clause} from the query, and use the option "format", or exec().`);
      const body = await openBody(call, query, format, true);
      const { query_id, response_headers } = createReport(call, call.answer!.info, format);
      const logError = (err: Error): void => this.#logFailure('Reading the result', query_id, err);
      // The constructor also takes a body in place of a stream, which spares the text wherever values are asked for.
      return new ResultSet(
        body as never,
        name,
        query_id,
        logError,
        response_headers,
        this.#config.json as JSONHandling,
      ) as QueryResult<Format>;
    });
  }

  /** Runs a statement, waits for its end, and drops any result. */
  command(params: CommandParams): Promise<CommandResult> {
    const { query, ignore_error_response } = params;
    return this.#run('Command', params, query, (call) =>
      runToEnd(call, query).catch((error: unknown) => reportRefusal(call, error, ignore_error_response)),
    );
  }

  /** Runs a statement, and gives its result as bytes, in the format of its FORMAT clause or else as TabSeparated. */
  exec(params: ExecParams): Promise<ExecResult> {
    const { query, values, ignore_error_response, decompress_response_stream = true } = params;
    const toBytes = (text: string): Readable => Readable.from(text ? [text] : [], { objectMode: false });
    const run = async (call: Call): Promise<ExecResult> => {
      if (values || analyse(query).operation === 'INSERT')
        return { ...(await runToEnd(call, query, values as RawData)), stream: toBytes('') };
      const format = resultFormat(call, query);
      const body = await openBody(call, query, format, false);
      const { info, blocks } = call.answer!;
      return { ...createReport(call, info, blocks.header && format), stream: toStream(body, body.chunks(), false) };
    };
    return this.#run(values ? 'Insert' : 'Exec', params, query, async (call) => {
      const result = await run(call).catch((error: ServerError) => ({
        ...reportRefusal(call, error, ignore_error_response),
        stream: toBytes(`Code: ${error.code}. DB::Exception: ${error.message}\n`),
      }));
      const staysCompressed = !decompress_response_stream && this.#config.compression?.response;
      return staysCompressed ? { ...result, stream: result.stream.compose(createGzip()) } : result;
    });
  }

  /** Inserts an array or a stream of rows, a JSON document, or a stream of bytes in any format that the server reads. */
  async insert<T>(params: InsertParams<Readable, T>): Promise<InsertResult> {
    if (Array.isArray(params.values) && params.values.length === 0)
      return { executed: false, query_id: '', response_headers: {} };
    return this.#run('Insert', params, params.table, async (call) => {
      const info = await insertValues(call, params, this.#config.json?.stringify);
      return { ...createReport(call, info), executed: true };
    });
  }

  /** Says whether the server answers. It never rejects. */
  async ping(params: PingParams = {}): Promise<PingResult> {
    const { select } = params;
    // Over HTTP a plain ping needs no login, so a server that refuses the login has answered.
    const ask = (call: Call): Promise<unknown> =>
      select
        ? runToEnd(call, 'SELECT 1')
        : call.db
            .ping({ signal: call.options.signal })
            .catch((error: unknown) => error instanceof ServerError || Promise.reject(error));
    return this.#run('Ping', params, 'SELECT 1', ask).then(
      () => ({ success: true }),
      (error: Error) => ({ success: false, error }),
    );
  }

  /** Lets running calls finish, for up to 10 seconds, and disconnects. A later call connects again. */
  close(): Promise<void> {
    return this.#targets.close();
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #run<T>(
    operation: string,
    params: BaseQueryParams,
    statement: string,
    work: (call: Call) => Promise<T>,
  ): Promise<T> {
    const call = new Call(this.#targets, this.#config, params, statement, operation === 'Insert');
    try {
      return await call.run(() => work(call));
    } catch (cause) {
      const error = officialError(cause);
      this.#logFailure(operation, call.options.queryId, error);
      throw error;
    }
  }

  #logFailure(operation: string, query_id: string | undefined, err: Error): void {
    this.#logger?.error({ module: 'Client', message: `${operation} failed.`, args: { query_id }, err });
  }
}

/** Runs a statement whose result is not wanted. Over HTTP, an INSERT with no data stores nothing, and is no error. */
async function runToEnd(call: Call, statement: string, data?: RawData): Promise<CommandResult> {
  if (data || analyse(statement).awaitsRows)
    return createReport(call, await insertAfterStatement(call, statement, data ?? ''));
  const answer = call.start(statement);
  await answer.skip();
  return createReport(call, answer.info, answer.blocks.header && resultFormat(call, statement));
}

function resultFormat({ settings }: Call, statement: string): Format {
  return parseFormat(findFormatClause(statement)?.name ?? String(settings.default_format ?? 'TSV'));
}

/** The report of a statement that the server has refused, if the caller has asked for that in place of the error. */
function reportRefusal(call: Call, error: unknown, isWanted: boolean | undefined): CommandResult {
  if (!isWanted || !(error instanceof ServerError)) throw error;
  const report = createReport(call, call.answer?.info ?? new QueryInfo(error.queryId ?? ''));
  const response_headers = { ...report.response_headers, 'x-clickhouse-exception-code': String(error.code) };
  return { ...report, response_headers, http_status_code: 500 };
}

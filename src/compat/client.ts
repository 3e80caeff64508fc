import { Readable } from 'node:stream';
import type { Pool } from '../client/index.js';
import { UsageError } from '../errors/index.js';
import { type FileSource, Input } from '../formats/index.js';
import type { QueryInfo } from '../results/index.js';
import { analyse, parseInsert, asKeyword, lex, sql, unquoteToken, toSql } from '../sql/index.js';
import { Call } from './call.js';
import { resolveOptions } from './config.js';
import { officialError } from './errors.js';
import { type DataFormat, formatNamed } from './formats.js';
import { checkedValues, type Insert, insertValues } from './insert.js';
import {
  type BaseQueryParams,
  type ClickHouseClientConfigOptions,
  ClickHouseLogLevel,
  type CommandParams,
  type ExecParams,
  type InsertParams,
  type Logger,
  type PingParams,
  type QueryParamsWithFormat,
} from './options.js';
import { textPieces } from './output.js';
import { ResultSet, toStream } from './result-set.js';
import { type CommandResult, type ExecResult, type InsertResult, type PingResult, toCommandResult } from './results.js';
import { rowMakerFor } from './row-maker.js';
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
  readonly native: Pool;
  readonly #config: ClickHouseClientConfigOptions;
  readonly #targets: Targets;
  readonly #logger: Pick<Logger, 'error'> | undefined;

  constructor(options: ClickHouseClientConfigOptions = {}) {
    const { config, pool } = resolveOptions(options);
    const { log } = config;
    this.#config = config;
    this.#targets = new Targets(pool);
    this.native = this.#targets.pool;
    if (log && log.level !== ClickHouseLogLevel.OFF) this.#logger = log.LoggerClass ? new log.LoggerClass() : console;
  }

  /** Runs a statement that has a result. */
  query<Format extends DataFormat = 'JSON'>(params: QueryParamsWithFormat<Format>): Promise<QueryResult<Format>> {
    return this.#run('Query', params, async (call) => {
      const { query } = params;
      const [format, clause] = [formatNamed(params.format ?? 'JSON'), findFormatClause(query)];
      if (clause && clause !== format.name)
        throw new UsageError(`Remove FORMAT ${clause} from the query, and use the option "format", or exec().`);
      const style = await call.outputSettingsFor(query);
      const answer = await call.answer(query, style);
      return new ResultSet(
        answer,
        rowMakerFor(format, style, answer.columns, false),
        this.#config.json?.parse,
      ) as QueryResult<Format>;
    });
  }

  /** Runs a statement, waits for its end, and drops any result. */
  command(params: CommandParams): Promise<CommandResult> {
    return this.#run('Command', params, async (call) => toCommandResult((await call.answer(params.query)).info));
  }

  /** Runs a statement, and gives its result as bytes, in the format of its FORMAT clause or else as TabSeparated. */
  exec(params: ExecParams): Promise<ExecResult> {
    return this.#run('Exec', params, async (call) => {
      const { query, values } = params;
      if (values || analyse(query).operation === 'INSERT') {
        const info = values ? await this.#insertBytes(call, query, values) : (await call.answer(query)).info;
        return { ...toCommandResult(info), stream: Readable.from([], { objectMode: false }) };
      }
      const format = formatNamed(findFormatClause(query) ?? String(call.settings.default_format ?? 'TabSeparated'));
      const style = await call.outputSettingsFor(query);
      const answer = await call.answer(query, style);
      const pieces = textPieces(answer, rowMakerFor(format, style, answer.columns, true));
      return { ...toCommandResult(answer.info), stream: toStream(answer, pieces, false) };
    });
  }

  /** Inserts an array or a stream of rows, or a stream of CSV or TSV. */
  insert<T>(params: InsertParams<Readable, T>): Promise<InsertResult> {
    return this.#run('Insert', params, async (call) => {
      const { table, values, columns } = params;
      if (Array.isArray(values) && values.length === 0) return { executed: false, query_id: '', response_headers: {} };
      const format = formatNamed(params.format ?? 'JSONCompactEachRow');
      const names = columns && ('except' in columns ? { except: columns.except.map(nameIn) } : columns.map(nameIn));
      const insert = { table: sql.raw(table.trim()), format, values: checkedValues(values, format), columns: names };
      return { ...toCommandResult(await this.#insert(call, insert)), executed: true };
    });
  }

  /** Says whether the server answers. It never rejects. */
  async ping(params: PingParams = {}): Promise<PingResult> {
    const ask = (call: Call): Promise<unknown> =>
      params.select ? call.answer('SELECT 1') : call.db.ping({ signal: call.options.signal });
    return this.#run('Ping', params, ask).then(
      () => ({ success: true }),
      (error: Error) => ({ success: false, error }),
    );
  }

  /** Lets running calls finish, for up to 10 seconds, and disconnects. */
  close(): Promise<void> {
    return this.#targets.close();
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #run<T>(operation: string, params: BaseQueryParams, work: (call: Call) => Promise<T>): Promise<T> {
    const call = new Call(this.#targets, this.#config, params);
    try {
      return await work(call);
    } catch (cause) {
      const err = officialError(cause);
      this.#logger?.error({
        module: 'Client',
        message: `${operation} failed.`,
        args: { query_id: params.query_id },
        err,
      });
      throw err;
    } finally {
      call.end();
    }
  }

  #insert(call: Call, insert: Pick<Insert, 'table' | 'format' | 'values' | 'columns'>): Promise<QueryInfo> {
    const options = { ...call.options, onProgress: () => call.restartTimer() };
    return insertValues({
      ...insert,
      db: call.db,
      options,
      stringify: this.#config.json?.stringify,
      style: () => call.outputSettingsFor(''),
    });
  }

  #insertBytes(call: Call, query: string, values: AsyncIterable<unknown>): Promise<QueryInfo> {
    const [parts, format] = [parseInsert(toSql(query)), findFormatClause(query)];
    if (!parts || !format || parts.settings)
      throw new UsageError(
        'With "values", the query must be INSERT INTO table (columns) FORMAT name. Settings go in clickhouse_settings.',
      );
    return this.#insert(call, { ...parts, format: formatNamed(format), values: new Input(values as FileSource) });
  }
}

/** The name in a statement's FORMAT clause, which is last but for any settings. */
function findFormatClause(statement: string): string | undefined {
  const { tokens } = analyse(statement);
  const at = tokens.findLastIndex((token) => asKeyword(token) === 'FORMAT');
  const [name, next] = at < 0 ? [] : tokens.slice(at + 1, at + 3);
  const isLast = next === undefined || next.text === ';' || asKeyword(next) === 'SETTINGS';
  // A column may be called `format`.
  return isLast && name?.kind === 'word' && !/^(ASC|DESC|END)$/.test(asKeyword(name)!) ? name.text : undefined;
}

/** The official client puts a column's name into SQL as it is, so it may have quotes. */
function nameIn(text: string): string {
  return /^[`"]/.test(text) ? [...lex(text)].map(unquoteToken).join('') : text.trim();
}

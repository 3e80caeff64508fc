// The options of one query or insert.
import { checkValueOptions, type ValueOptions } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import type { LogEntry } from '../protocol/index.js';
import type { Progress, Shape } from '../results/index.js';
import { type Check, checkOptions, type Checks, is, isRecord } from '../runtime/index.js';
import type { QueryParams } from '../sql/index.js';
import { VALUE_CHECKS } from './options.js';
import type { Settings } from './settings.js';

/** Rows to insert, each an object or an array: from an array, a generator, an async iterable or a Node stream. */
export type Rows<Row = object> = readonly Row[] | Iterable<Row> | AsyncIterable<Row>;

/** Values by column name. All have the same length. */
export type ColumnBatch = Readonly<Record<string, ArrayLike<unknown>>>;

/** A temporary table that is sent with a query, and lives as long as that. */
export interface ExternalTable {
  /** The name by which the query refers to it. */
  name: string;
  /** The name and type of each column. */
  structure: readonly (readonly [column: string, type: string])[];
  /** Its rows. They are read into memory before the query is sent. */
  data: Rows;
}

/** How a call can be stopped. Either way the caller is answered at once, and the query is stopped on the server. */
export interface StopOptions {
  /** Aborting it rejects the call with the signal's reason. */
  signal?: AbortSignal;
  /** The limit on the whole call, with queueing and connecting. Past it, a `TimeoutError`. */
  timeoutMs?: number;
}

/** What queries and inserts have in common. */
export interface CallOptions extends StopOptions, ValueOptions {
  /** Settings for this call, on top of the client's. */
  settings?: Settings;
  /** The query's id. By default each execution gets a new UUID. */
  queryId?: string;
  /** The most rows in a streamed batch, or in a block of an insert. */
  batchSize?: number;
  /** Called with the running totals whenever they change. */
  onProgress?: (progress: Progress) => void;
  /** Called for each line of the server's log. The setting `send_logs_level` asks for them. */
  onLog?: (entry: LogEntry) => void;
  /** Called with the running totals of the server's counters whenever they change. */
  onProfileEvents?: (totals: Readonly<Record<string, number>>) => void;
}

/** The options of `execute`, `executeIter` and `executeWithProgress`. */
export interface QueryOptions<S extends Shape = 'objects'> extends CallOptions {
  /** An object for `%(name)s` and `{name:Type}`, or an array for `%s`. */
  params?: QueryParams;
  /** `'objects'` (the default), `'arrays'` or `'columns'`. */
  shape?: S;
  /** Tables to send with the query. */
  externalTables?: readonly ExternalTable[];
  /** The rows for an INSERT that has none of its own. */
  rows?: Rows;
  /** Drops keys of `rows` that are no column, and keys of objects that are no element of their Tuple. */
  ignoreUnknownKeys?: boolean;
}

/** The options of `insert` and `insertColumns`. */
export interface InsertOptions extends CallOptions {
  /** The columns to fill, in the order of array rows. The others get their defaults. */
  columns?: readonly string[];
  /** Drops keys that are no column, and keys of objects that are no element of their Tuple. */
  ignoreUnknownKeys?: boolean;
}

/** The data of `insertRaw`: bytes or text, whole or as a stream of chunks. */
export type RawData = Uint8Array | string | Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

/** The options of `insertRaw`. The server parses the data, so its `settings` take the place of the value options. */
export interface RawInsertOptions extends Omit<CallOptions, keyof ValueOptions | 'batchSize'> {
  /** The name of one of the server's input formats, such as `'CSVWithNames'`, `'JSONEachRow'` or `'Avro'`. */
  format: string;
  /** The columns that the data has. The others get their defaults. */
  columns?: readonly string[];
}

/** The checks of {@link StopOptions}. */
export const STOP_CHECKS: Checks<StopOptions> = { signal: is.signal, timeoutMs: is.timeout };

const STATEMENT_CHECKS: Checks<Omit<RawInsertOptions, 'format' | 'columns'>> = {
  ...STOP_CHECKS,
  settings: is.object,
  queryId: is.name,
  onProgress: is.callback,
  onLog: is.callback,
  onProfileEvents: is.callback,
};

/** The checks of {@link RawInsertOptions}. */
export const RAW_INSERT_CHECKS: Checks<RawInsertOptions> = { format: is.name, columns: is.names, ...STATEMENT_CHECKS };

/** The checks of {@link CallOptions}. */
export const CALL_CHECKS: Checks<CallOptions> = { ...STATEMENT_CHECKS, batchSize: is.integer(1), ...VALUE_CHECKS };

/** The checks of {@link QueryOptions}. */
export const QUERY_CHECKS: Checks<QueryOptions> = {
  params: ['an object or an array', (value) => isRecord(value) || Array.isArray(value)],
  shape: is.oneOf('objects', 'arrays', 'columns'),
  externalTables: is.array,
  rows: is.anything,
  ignoreUnknownKeys: is.boolean,
  ...CALL_CHECKS,
};

/** The checks of {@link InsertOptions}. */
export const INSERT_CHECKS: Checks<InsertOptions> = {
  columns: is.names,
  ignoreUnknownKeys: is.boolean,
  ...CALL_CHECKS,
};

/** Throws a `UsageError` for a call's option that is unknown or wrong. */
export function checkCall(kind: string, options: ValueOptions, checks: Readonly<Record<string, Check>>): void {
  if (Array.isArray(options)) throw new UsageError('Parameters and rows go in options: { params } or { rows }.');
  checkOptions(kind, options, checks);
  checkValueOptions(options);
}

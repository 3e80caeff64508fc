// The public API of the main entry. The report in `api/` records each name, so that none changes by accident.
export { Client, implementations, Pool } from './client/index.js';
export type { Implementations, KillOptions, Queryable } from './client/index.js';
export type {
  CallOptions,
  ClientOptions,
  CloseOptions,
  ColumnBatch,
  ExternalTable,
  InsertOptions,
  PoolOptions,
  QueryOptions,
  RawData,
  RawInsertOptions,
  Rows,
  Settings,
  SettingValue,
  StopOptions,
} from './config/index.js';
export type { QueryEvent } from './execution/index.js';
export type {
  FlushReport,
  GivenUpDetails,
  Inserter,
  InserterOptions,
  InserterStats,
  WriteOptions,
} from './delivery/index.js';
export type { PoolEvent, PoolStats } from './sessions/index.js';
export { typed, TypedValue, ZonedDate } from './columns/index.js';
export type { DecodeOptions, Parsers, ValueOptions } from './columns/index.js';
export {
  BufferFullError,
  ClickHouseError,
  ConversionError,
  NetworkError,
  PartiallyConsumedQueryError,
  ProtocolError,
  ServerError,
  type ServerErrorName,
  TimeoutError,
  UsageError,
} from './errors/index.js';
export { BlockStreamProfileInfo } from './protocol/index.js';
export type { LogEntry, ServerInfo, SocketFactory, TlsOptions } from './protocol/index.js';
export { IterQueryResult, Progress, ProgressQueryResult, QueryInfo, QueryResult } from './results/index.js';
export type { AnyColumns, AnyRow, Shape } from './results/index.js';
export { sql } from './sql/index.js';
export type { Query, QueryParams, Sql } from './sql/index.js';

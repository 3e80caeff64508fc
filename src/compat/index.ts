export { ClickHouseClient, createClient, type QueryResult } from './client.js';
export { ClickHouseError } from './errors.js';
export type {
  DataFormat,
  JSONDataFormat,
  RawDataFormat,
  SingleDocumentJSONFormat,
  StreamableDataFormat,
  StreamableJSONDataFormat,
} from './formats.js';
export * from './options.js';
export { drainStream, ResultSet } from './result-set.js';
export type {
  ClickHouseSummary,
  CommandResult,
  ExecResult,
  InsertResult,
  PingResult,
  ResponseHeaders,
  ResponseJSON,
  ResultJSONType,
  Row,
  StreamReadable,
} from './results.js';

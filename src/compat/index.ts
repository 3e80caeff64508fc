export { ClickHouseClient, createClient, type QueryResult } from './client.js';
export * from './column-types.js';
export { ClickHouseError, EXCEPTION_TAG_HEADER_NAME, extractErrorAtTheEndOfChunk, parseError } from './errors.js';
export {
  type DataFormat,
  type JSONDataFormat,
  type RawDataFormat,
  RecordsJSONFormats,
  type SingleDocumentJSONFormat,
  SingleDocumentJSONFormats,
  type StreamableDataFormat,
  StreamableFormats,
  type StreamableJSONDataFormat,
  StreamableJSONFormats,
  SupportedJSONFormats,
  SupportedRawFormats,
} from './formats.js';
export * from './options.js';
export { drainStream, ResultSet, type BaseResultSet } from './result-set.js';
export * from './results.js';
export * from './tracing.js';

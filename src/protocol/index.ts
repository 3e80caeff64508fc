export { checksum } from './compression/checksum.js';
export { METHOD_CODES } from './compression/method.js';
export { type Compression, loadMethod } from './compression/methods.js';
export { builtInZstd } from './compression/zstd.js';
export * from './connection.js';
export type { ServerPacket } from './packet-reader.js';
export {
  type Block,
  type BlockColumn,
  CLOSING_BLOCK,
  columnCodec,
  type ColumnContent,
  encodeLabel,
  type OutgoingBlock,
} from './packets/block.js';
export type { ServerInfo } from './packets/hello.js';
export { BlockStreamProfileInfo } from './packets/profile-info.js';
export type { ProgressDelta } from './packets/progress.js';
export type { TraceContext } from './packets/query.js';
export type { TableColumn } from './packets/table-columns.js';
export type { LogEntry, ProfileEvent } from './packets/telemetry.js';
export * from './revision.js';
export { type Address, formatAddress, type SocketFactory, type TlsOptions } from './socket.js';

export * from './batch-reader.js';
export * from './block-reader.js';
export * from './progress.js';
export * from './query-info.js';
export * from './query-result.js';
export type { AnyColumns, AnyRow, RowOf, Shape } from './shapes.js';
export * from './source.js';
export * from './streaming-results.js';

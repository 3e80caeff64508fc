export { Attempts, type RetryPolicy, type Route } from './attempts.js';
export * from './inserter.js';
export * from './inserter-group.js';
export type { FlushReport, GivenUpDetails, InserterOptions, InserterStats, WriteOptions } from './options.js';
export * from './table-definition.js';
export { DEDUPLICATION_SETTINGS } from './token-settings.js';

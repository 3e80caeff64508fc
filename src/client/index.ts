export * from './client.js';
export type { PoolEvent, PoolStats, QueryEvent } from './events.js';
export * from './options.js';
export * from './pool.js';
export * from './query-options.js';
export * from './queryable.js';
export type { Settings, SettingValue } from './settings.js';

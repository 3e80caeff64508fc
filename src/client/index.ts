export * from './client.js';
export type { PoolEvent, PoolStats, QueryEvent } from './events.js';
export * from './options.js';
export * from './pool.js';
export * from './query-options.js';
export * from './queryable.js';
export type { Settings, SettingValue } from './settings.js';

// For the subpath modules.
export { mergeOptions } from './config.js';
export { parseDsn, withParameters } from './dsn.js';
export { ForwardFeed } from './insert/forward-feed.js';
export { RowFeed } from './insert/row-feed.js';
export { Source } from './insert/source.js';
export { SessionLostError } from './sessions/session.js';

export * from './column-feed.js';
export * from './external-tables.js';
export type { Feed } from './feed.js';
export * from './forward-feed.js';
export * from './insert.js';
export * from './row-feed.js';
export * from './schema.js';
export * from './source.js';

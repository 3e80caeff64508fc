export * from './client.js';
export * from './pool.js';
export * from './queryable.js';
export * from './implementations.js';
export * from './catalog.js';

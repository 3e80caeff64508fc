export type { Aggregate, CacheQuery, Condition } from './question.js';
export type { CachedRecord } from './records.js';
export { type CacheOptions, ResultCache, type Stored } from './result-cache.js';

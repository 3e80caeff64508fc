export type { PoolEvent, PoolStats } from './events.js';
export * from './connection-source.js';
export * from './session-holder.js';
export * from './session-pool.js';
export * from './session.js';
export { isHostError } from './hosts.js';

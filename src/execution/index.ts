export type { QueryEvent } from './events.js';
export * from './execution.js';
export { kill } from './cancellation.js';
export * from './job.js';
export * from './observer.js';
export * from './own-query.js';
export type { InsertHeader, SizedBlock, Upload } from './upload.js';

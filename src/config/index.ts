export * from './config.js';
export * from './dsn.js';
export * from './options.js';
export * from './query-options.js';
export * from './settings.js';
export { withParameters } from './dsn-parameters.js';

export { ClickHouseDialect, type ClickHouseDialectConfig } from './dialect.js';
export { final, settings } from './modifiers.js';

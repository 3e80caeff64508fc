export { ClickHouseDialect, type ClickHouseDialectConfig } from './dialect.js';
export {
  arrayJoin,
  type ArrayJoinOptions,
  final,
  limitBy,
  prewhere,
  sample,
  type SelectModifier,
  settings,
  type WithElement,
} from './modifiers.js';

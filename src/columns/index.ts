export * from './codec.js';
export { zoneOf } from './codecs/date-time.js';
export { pushElements } from './codecs/array.js';
export { TYPE_DEFAULT } from './codecs/element.js';
export {
  decimalText,
  decimalWidth,
  isDecimalText,
  readBigInteger,
  readInt64,
  scaleDecimalText,
} from './codecs/numbers.js';
export { shortestFloat32 } from './codecs/json-values.js';
export { fits } from './codecs/variant.js';
export * from './context.js';
export * from './families.js';
export * from './layouts.js';
export * from './records.js';
export { textEncoding, UTF8 } from './text-encoding.js';
export * from './text/json-text.js';
export type { Print, Quotes } from './text/plain.js';
export * from './text/text-buffer.js';
export * from './text/value-text.js';
export * from './time/clock-text.js';
export * from './time/zone.js';
export * from './types/data-type.js';
export * from './types/infer.js';
export * from './types/parse.js';
export * from './types/quoting.js';
export * from './types/structure.js';
export { keyOf, literalOf, type Side, unionOf } from './typescript.js';
export * from './values/json.js';
export * from './values/kind.js';
export * from './values/snapshot.js';
export * from './values/typed.js';
export * from './values/zoned-date.js';
export * from './values/json-form.js';
export * from './types/states.js';

export * from './codec.js';
export { notNullable, pushElement, TYPE_DEFAULT } from './codecs/element.js';
export { pushElements } from './codecs/list.js';
export {
  decimalText,
  decimalWidth,
  isDecimalText,
  numberText,
  readBigInteger,
  readInt64,
  scaleDecimalText,
} from './codecs/numbers.js';
export { NO_QUOTE, type Print, type Quotes } from './codecs/plain-text.js';
export { compileLoop, pushRun, slotSource } from './codecs/runs.js';
export * from './codecs/text-buffer.js';
export * from './column-codecs.js';
export * from './context.js';
export { resolveZone } from './families/date-time.js';
export { shortestFloat32 } from './families/float.js';
export { fits } from './families/variant.js';
export * from './layouts.js';
export * from './records.js';
export { textEncoding, UTF8 } from './text-encoding.js';
export * from './time/clock-text.js';
export * from './time/zone.js';
export { fromUser } from './types/arguments.js';
export type { DataType, ScalarType, TypeOfKind } from './types/data-type.js';
export * from './types/infer.js';
export * from './types/parse.js';
export * from './types/quoting.js';
export * from './types/structure.js';
export { HELPER_TYPES, propertyKeySource, stringLiteralSource, type Side, unionSource } from './typescript.js';
export * from './values/json-form.js';
export * from './values/json-text.js';
export * from './values/json.js';
export * from './values/kind.js';
export * from './values/snapshot.js';
export * from './values/typed.js';
export * from './values/zoned-date.js';

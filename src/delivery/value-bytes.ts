// JavaScript values as bytes and back, with all that decides how a column takes them. Spool files hold these bytes, so a
// tag keeps its meaning for ever. docs/spool.md describes the format.
import {
  hasToJson,
  isBytes,
  isDate,
  isList,
  isMap,
  isSet,
  jsonForm,
  MAX_VALUE_DEPTH,
  TypedValue,
  ZonedDate,
} from '../columns/index.js';
import { ProtocolError, UsageError } from '../errors/index.js';
import { isPlainObject } from '../runtime/index.js';
import { parseNow, type Reader, type Writer } from '../wire/index.js';

const [UNDEFINED, NULL, FALSE, TRUE, NUMBER, BIGINT, TEXT, UTF16, BYTES, DATE] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
const [ZONED_DATE, ARRAY, SET, MAP, OBJECT, TYPED] = [10, 11, 12, 13, 14, 15];

/** What no column takes, such as a function, is written as `undefined`. */
export function writeValue(out: Writer, value: unknown, depth: number = 0): void {
  switch (typeof value) {
    case 'number':
      out.uint8(NUMBER);
      return out.float64(value);
    case 'string':
      out.uint8(TEXT);
      if (writeShortAscii(out, value)) return;
      if (value.isWellFormed()) return out.string(value);
      out.bytes[out.length - 1] = UTF16;
      return out.string(Buffer.from(value, 'utf16le'));
    case 'boolean':
      return out.uint8(value ? TRUE : FALSE);
    case 'bigint':
      out.uint8(BIGINT);
      return out.string(String(value));
    case 'object':
      return value === null ? out.uint8(NULL) : writeObject(out, value, depth + 1);
    default:
      return out.uint8(UNDEFINED);
  }
}

/** A call into Node costs more than this loop for most values. The bytes are the same as from the general way. */
function writeShortAscii(out: Writer, text: string): boolean {
  const { length } = text;
  if (length >= 0x80) return false;
  const start = out.reserve(1 + length);
  const { bytes } = out;
  let allCodes = 0;
  for (let index = 0; index < length; index++) allCodes |= bytes[start + 1 + index] = text.charCodeAt(index);
  bytes[start] = length;
  if (allCodes >= 0x80) out.length = start;
  return allCodes < 0x80;
}

function writeObject(out: Writer, value: object, depth: number): void {
  if (depth > 2 * MAX_VALUE_DEPTH) throw new UsageError('A value is nested too deeply, or contains itself.');
  if (Array.isArray(value)) return writeItems(out, ARRAY, value, depth);
  if (isDate(value)) {
    const isZoned = value instanceof ZonedDate;
    out.uint8(isZoned ? ZONED_DATE : DATE);
    out.float64(value.getTime());
    if (!isZoned) return;
    out.varint(value.subMillisecondNanos);
    return writeShortAscii(out, value.timeZone) ? undefined : out.string(value.timeZone);
  }
  if (isBytes(value)) {
    out.uint8(BYTES);
    return out.string(value);
  }
  if (isList(value)) return writeItems(out, ARRAY, value, depth);
  if (isSet(value)) return writeItems(out, SET, [...value], depth);
  if (isMap(value)) return writeItems(out, MAP, [...value].flat(), depth);
  if (value instanceof TypedValue) return writeItems(out, TYPED, [value.type, value.value], depth);
  const form = isPlainObject(value) && !hasToJson(value) ? value : jsonForm(value);
  if (isPlainObject(form)) return writeItems(out, OBJECT, Object.entries(form).flat(), depth);
  writeValue(out, form === value ? undefined : form, depth);
}

function writeItems(out: Writer, tag: number, items: ArrayLike<unknown>, depth: number): void {
  out.uint8(tag);
  out.varint(items.length);
  for (let index = 0; index < items.length; index++) writeValue(out, items[index], depth);
}

/** The next value. All of its bytes must be there. */
export function readValue(input: Reader): unknown {
  const tag = input.bytes[input.position++];
  switch (tag) {
    case UNDEFINED:
      return undefined;
    case NULL:
      return null;
    case FALSE:
    case TRUE:
      return tag === TRUE;
    case NUMBER:
      return readNumber(input);
    case BIGINT:
      return BigInt(readText(input, 'latin1'));
    case TEXT:
    case UTF16:
      return readText(input, tag === TEXT ? 'utf8' : 'utf16le');
    case BYTES: {
      const length = readCount(input);
      return Buffer.from(input.bytes.subarray(input.position, (input.position += length)));
    }
    case DATE:
      return new Date(readNumber(input));
    case ZONED_DATE:
      return new ZonedDate(BigInt(readNumber(input)) * 1_000_000n + BigInt(readCount(input)), readText(input, 'utf8'));
    default:
      return readItems(input, tag);
  }
}

function readItems(input: Reader, tag: number | undefined): unknown {
  if (tag === undefined || tag > TYPED) throw new ProtocolError(`A stored value has the unknown tag ${tag}.`);
  const items: unknown[] = [];
  for (let left = readCount(input); left > 0; left--) items.push(readValue(input));
  if (tag === ARRAY) return items;
  if (tag === SET) return new Set(items);
  if (tag === TYPED) return new TypedValue(items[0] as string, items[1]);
  const entries = Array.from(
    { length: items.length / 2 },
    (_, index) => [items[2 * index], items[2 * index + 1]] as const,
  );
  return tag === MAP ? new Map(entries) : Object.fromEntries(entries);
}

function readNumber(input: Reader): number {
  return input.view.getFloat64((input.position += 8) - 8, true);
}

function readText(input: Reader, encoding: BufferEncoding): string {
  const length = readCount(input);
  return input.bytes.toString(encoding, input.position, (input.position += length));
}

function readCount(input: Reader): number {
  return input.bytes[input.position]! < 0x80 ? input.bytes[input.position++]! : parseNow(input.varint());
}

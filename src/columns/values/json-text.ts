// JavaScript values of no known type, as JSON that loses nothing. Values whose type is known go through `text/`.
import { invalidValue } from '../../errors/index.js';
import { isRecord } from '../../runtime/index.js';
import { numberText } from '../codecs/numbers.js';
import { MAX_VALUE_DEPTH } from '../types/infer.js';
import { hasToJson } from './json-form.js';
import { classifyValue } from './kind.js';
import type { TypedValue } from './typed.js';
import { isoText, ZonedDate } from './zoned-date.js';

/** `JSON.stringify` that also writes a bigint, a Map and the sign of -0, and drops nothing in silence. */
export function jsonText(value: unknown, depth: number = 0): string {
  if (depth > MAX_VALUE_DEPTH) throw invalidValue(value, 'JSON', 'it is nested too deeply, or contains itself');
  const inner = (item: unknown): string => jsonText(item ?? null, depth + 1);
  switch (classifyValue(value)) {
    case 'null':
    case 'boolean':
    case 'bigint':
      return String(value);
    case 'number':
      return Number.isFinite(value) ? numberText(value as number) : `"${numberText(value as number)}"`;
    case 'string':
      return JSON.stringify(value);
    case 'date':
      if (Number.isNaN((value as Date).getTime())) throw invalidValue(value, 'JSON', 'the Date is invalid');
      return `"${value instanceof ZonedDate ? isoText(value, value.timeZone, value.subMillisecondNanos ? 9 : 3) : (value as Date).toISOString()}"`;
    case 'typed':
      return inner((value as TypedValue).value);
    case 'array':
      return `[${Array.from(value as ArrayLike<unknown>, inner).join()}]`;
    case 'map':
      return objectText([...(value as Map<unknown, unknown>)].map(([key, item]) => [inner(key), inner(item)]));
    case 'bytes':
      throw notText(value);
    default:
      if (hasToJson(value)) return inner(value.toJSON());
      if (!isRecord(value)) throw invalidValue(value, 'JSON', 'it has no JSON form');
      return objectText(
        Object.entries(value).flatMap(([key, item]) =>
          item === undefined ? [] : [[JSON.stringify(key), inner(item)]],
        ),
      );
  }
}

/** A JSON object, from the JSON texts of its keys and values. A key that is no string is put in quotes. */
export function objectText(entries: string[][]): string {
  return `{${entries.map(([key, item]) => `${key!.startsWith('"') ? key : JSON.stringify(key)}:${item}`).join()}}`;
}

/** The error for bytes that are not valid text, where only text can be written. */
export function notText(bytes: unknown): Error {
  return invalidValue(bytes, 'a text file', 'it is not text; use hex() or base64Encode(), or set stringEncoding');
}

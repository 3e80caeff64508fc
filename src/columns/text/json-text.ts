// Values as JSON that loses nothing.
import { brand, misfit } from '../../errors/index.js';
import { isRecord } from '../../runtime/index.js';
import { formatClock, formatOffset } from '../time/clock-text.js';
import { timeZone } from '../time/zone.js';
import { MAX_VALUE_DEPTH } from '../types/infer.js';
import { hasToJson } from '../values/json-form.js';
import { kindOf } from '../values/kind.js';
import type { TypedValue } from '../values/typed.js';
import { ZonedDate } from '../values/zoned-date.js';
import { fractionOf, numberText, secondsOf } from './value-text.js';

/** A Map as a JSON object whose keys keep their order, and may repeat. */
export class JsonPairs {
  static {
    brand(this, 'JsonPairs');
  }

  readonly entries: [key: unknown, value: unknown][];

  constructor(entries: [key: unknown, value: unknown][]) {
    this.entries = entries;
  }
}

/** `JSON.stringify` that also writes a bigint, a Map and the sign of -0, and drops nothing in silence. */
export function jsonText(value: unknown, depth: number = 0): string {
  if (depth > MAX_VALUE_DEPTH) throw misfit(value, 'JSON', 'it is nested too deeply, or contains itself');
  const inner = (item: unknown): string => jsonText(item ?? null, depth + 1);
  switch (kindOf(value)) {
    case 'null':
    case 'boolean':
    case 'bigint':
      return String(value);
    case 'number':
      return Number.isFinite(value) ? numberText(value as number) : `"${numberText(value as number)}"`;
    case 'string':
      return JSON.stringify(value);
    case 'date':
      if (Number.isNaN((value as Date).getTime())) throw misfit(value, 'JSON', 'the Date is invalid');
      return `"${value instanceof ZonedDate ? isoText(value, value.subMillisecondNanos ? 9 : 3) : (value as Date).toISOString()}"`;
    case 'typed':
      return inner((value as TypedValue).value);
    case 'array':
      return `[${Array.from(value as ArrayLike<unknown>, inner).join()}]`;
    case 'map':
      return objectText([...(value as Map<unknown, unknown>)].map(([key, item]) => [inner(key), inner(item)]));
    case 'bytes':
      throw misfit(value, 'a text file', 'it is not text; use hex() or base64Encode(), or set stringEncoding');
    default:
      if (value instanceof JsonPairs) return objectText(value.entries.map((entry) => entry.map(inner)));
      if (hasToJson(value)) return inner(value.toJSON());
      if (!isRecord(value)) throw misfit(value, 'JSON', 'it has no JSON form');
      return objectText(
        Object.entries(value).flatMap(([key, item]) =>
          item === undefined ? [] : [[JSON.stringify(key), inner(item)]],
        ),
      );
  }
}

/** ISO 8601 with the zone's offset. One of odd seconds, as before standard time, has no such form and becomes UTC. */
function isoText(date: ZonedDate, digits: number): string {
  const seconds = secondsOf(date);
  const exact = timeZone(date.timeZone).offsetAt(seconds);
  const offset = exact % 60 === 0 ? exact : 0;
  return formatClock(seconds + offset, 'T') + fractionOf(date, digits) + (offset === 0 ? 'Z' : formatOffset(offset));
}

/** Takes the JSON texts of keys and values. */
function objectText(entries: string[][]): string {
  return `{${entries.map(([key, item]) => `${key!.startsWith('"') ? key : JSON.stringify(key)}:${item}`).join()}}`;
}

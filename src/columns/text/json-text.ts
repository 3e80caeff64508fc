// Values as JSON that loses nothing.
import { misfit } from '../../errors/index.js';
import { isRecord } from '../../runtime/index.js';
import { formatClock, formatOffset } from '../time/clock-text.js';
import { timeZone } from '../time/zone.js';
import { type DataType, innerType, instantDigits, nonNullType } from '../types/data-type.js';
import { MAX_VALUE_DEPTH } from '../types/infer.js';
import { structureOf } from '../types/structure.js';
import { hasToJson } from '../values/json-form.js';
import { kindOf } from '../values/kind.js';
import type { TypedValue } from '../values/typed.js';
import { ZonedDate } from '../values/zoned-date.js';
import { fractionOf, numberText, secondsOf } from './value-text.js';

/** Writes one value. */
export type Format = (value: unknown) => string;

/** The format of a type's values, as they are read with `decode: { map: 'entries', date: 'string' }` and a `queryTz`. */
export function jsonFormat(declared: DataType): Format {
  const format = formatOf(structureOf(nonNullType(declared)));
  return (value) => (value === null ? 'null' : format(value));
}

/** A value that has no declared type. Its integers are never quoted: the server would take those for strings. */
export function jsonText(value: unknown, depth: number = 0): string {
  if (depth > MAX_VALUE_DEPTH) throw misfit(value, 'JSON', 'it is nested too deeply, or contains itself');
  const inner: Format = (item) => jsonText(item ?? null, depth + 1);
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
export function isoText(date: ZonedDate, digits: number): string {
  const seconds = secondsOf(date);
  const exact = timeZone(date.timeZone).offsetAt(seconds);
  const offset = exact % 60 === 0 ? exact : 0;
  return formatClock(seconds + offset, 'T') + fractionOf(date, digits) + (offset === 0 ? 'Z' : formatOffset(offset));
}

function formatOf(type: DataType): Format {
  switch (type.family) {
    case 'DateTime':
    case 'DateTime64':
      return (value) => `"${isoText(value as ZonedDate, instantDigits(type)!)}"`;
    case 'Array': {
      const element = jsonFormat(innerType(type));
      return (value) => `[${(value as unknown[]).map(element).join()}]`;
    }
    case 'Map': {
      const [key, item] = type.inner.map(jsonFormat) as [Format, Format];
      return (value) => objectText((value as unknown[][]).map((entry) => [key(entry[0]), item(entry[1])]));
    }
    case 'Tuple': {
      const elements = type.inner.map(jsonFormat);
      if (type.names.length === 0)
        return (value) => `[${elements.map((format, index) => format((value as unknown[])[index])).join()}]`;
      return (value) =>
        objectText(
          type.names.map((name, index) => [
            JSON.stringify(name),
            elements[index]!((value as Record<string, unknown>)[name]),
          ]),
        );
    }
    case 'Float32':
      return (value) => jsonText(shortestFloat32(value as number));
    case 'JSON':
    case 'Dynamic':
    case 'Variant':
      return (value) => jsonText(value);
    default:
      // Many readers of JSON round an integer past 2^53 without a word.
      return (value) =>
        typeof value === 'bigint' && !Number.isSafeInteger(Number(value)) ? `"${value}"` : jsonText(value);
  }
}

/** 0.1, and not 0.10000000149011612: both are the same Float32. */
function shortestFloat32(value: number): number {
  for (let digits = 6; digits < 10 && value !== 0; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** Takes the JSON texts of keys and values. */
function objectText(entries: string[][]): string {
  return `{${entries.map(([key, item]) => `${key!.startsWith('"') ? key : JSON.stringify(key)}:${item}`).join()}}`;
}

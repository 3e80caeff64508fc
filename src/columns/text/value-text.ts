// The server's text form of values. They were read as JSON for a file, or with Maps as entries, days as text and a `queryTz`.
import { bufferOf } from '../../wire/index.js';
import { formatFraction } from '../time/clock-text.js';
import { type DataType, innerType, instantDigits } from '../types/data-type.js';
import { quoteString } from '../types/quoting.js';
import { structureOf } from '../types/structure.js';
import { jsonForm } from '../values/json-form.js';
import type { ZonedDate } from '../values/zoned-date.js';

/** Writes an instant with this many digits after the seconds. */
export type InstantText = (date: ZonedDate, digits: number) => string;

/** A value as it stands inside an array: quoted, unless it is a number or has brackets. `asPairs` is for a Map. */
export function valueText(named: DataType, value: unknown, instantText: InstantText, asPairs: boolean = false): string {
  if (value === null) return 'NULL';
  const type = structureOf(named);
  const inner = (index: number, item: unknown): string => valueText(innerType(type, index), item, instantText);
  switch (type.family) {
    case 'Nullable':
    case 'LowCardinality':
      return inner(0, value);
    case 'Array':
    case 'QBit':
      return `[${(value as unknown[]).map((item) => inner(0, item)).join(',')}]`;
    case 'Map': {
      const pairs = (Array.isArray(value) ? (value as unknown[][]) : (value as { entries: unknown[][] }).entries).map(
        ([key, item]) => [inner(0, key), inner(1, item)],
      );
      return asPairs
        ? `[${pairs.map((pair) => `(${pair.join()})`).join()}]`
        : `{${pairs.map((pair) => pair.join(':')).join()}}`;
    }
    case 'Tuple': {
      const fields = value as Record<string | number, unknown>;
      return `(${type.inner.map((_, index) => inner(index, fields[type.names[index] ?? index])).join(',')})`;
    }
    case 'DateTime':
    case 'DateTime64':
      return `'${typeof value === 'string' ? value : instantText(value as ZonedDate, instantDigits(type)!)}'`;
    case 'Decimal':
      return value as string;
    default:
      if (typeof value === 'number') return numberText(value);
      if (typeof value === 'object') return quoteString(bufferOf(jsonForm(value) as Uint8Array));
      return typeof value === 'string' && !/Int|Float/.test(type.family) ? quoteString(value) : String(value);
  }
}

/** A number as the server reads it. */
export function numberText(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  if (Object.is(value, -0)) return '-0.0';
  // With an exponent it stays a float. As digits it would be an integer of another value.
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value);
}

/** Whole seconds since 1970, rounded down. */
export function secondsOf(date: Date): number {
  return Math.floor(date.getTime() / 1000);
}

/** What follows {@link secondsOf}, such as `.250`. */
export function fractionOf(date: ZonedDate, digits: number): string {
  const nanos = (date.getTime() - secondsOf(date) * 1000) * 1e6 + date.subMillisecondNanos;
  return formatFraction(nanos / 10 ** (9 - digits), digits);
}

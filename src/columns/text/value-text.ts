// The server's text form of values. The values must have been read with `decode.jsonText`, or else with Maps as entries,
// days as text and a `queryTz`.
import { bufferOf } from '../../wire/index.js';
import { formatFraction } from '../time/clock-text.js';
import { type DataType, innerType, instantDigits } from '../types/data-type.js';
import { quoteString } from '../types/quoting.js';
import { coreOf } from '../types/structure.js';
import { jsonForm } from '../values/json-form.js';
import type { ZonedDate } from '../values/zoned-date.js';

/** Writes an instant with this many digits after the seconds. */
export type InstantText = (date: ZonedDate, digits: number) => string;

type Formatter = (value: unknown) => string;

/** A value as it stands inside an array: quoted, unless it is a number or has brackets. `asPairs` is for a Map. */
export function valueText(type: DataType, value: unknown, instantText: InstantText, asPairs: boolean = false): string {
  return valueFormatter(type, instantText, asPairs)(value);
}

/** {@link valueText}, prepared for many values of one type. */
export function valueFormatter(named: DataType, instantText: InstantText, asPairs: boolean = false): Formatter {
  const format = nonNullFormatter(coreOf(named), instantText, asPairs);
  return (value) => (value === null ? 'NULL' : format(value));
}

function nonNullFormatter(type: DataType, instantText: InstantText, asPairs: boolean): Formatter {
  const inner = (index: number): Formatter => valueFormatter(innerType(type, index), instantText);
  switch (type.family) {
    case 'Array':
    case 'QBit': {
      const item = inner(0);
      return (value) => `[${joined(value as unknown[], item)}]`;
    }
    case 'Map': {
      const [key, item] = [inner(0), inner(1)];
      const pair = (entry: unknown[]): string =>
        asPairs ? `(${key(entry[0])},${item(entry[1])})` : `${key(entry[0])}:${item(entry[1])}`;
      return (value) => {
        const pairs = joined(
          Array.isArray(value) ? (value as unknown[][]) : (value as { entries: unknown[][] }).entries,
          pair,
        );
        return asPairs ? `[${pairs}]` : `{${pairs}}`;
      };
    }
    case 'Tuple': {
      const elements = type.inner.map((_, index) => inner(index));
      return (value) =>
        `(${elements.map((format, index) => format((value as Record<string, unknown>)[type.names[index] ?? index])).join()})`;
    }
    case 'DateTime':
    case 'DateTime64':
      return (value) =>
        `'${typeof value === 'string' ? value : instantText(value as ZonedDate, instantDigits(type)!)}'`;
    case 'Decimal':
      return String;
    default: {
      const isNumber = /Int|Float/.test(type.family);
      return (value) => {
        if (typeof value === 'number') return numberText(value);
        if (typeof value === 'object') return quoteString(bufferOf(jsonForm(value) as Uint8Array));
        return typeof value === 'string' && !isNumber ? quoteString(value) : String(value);
      };
    }
  }
}

function joined<Item>(items: ArrayLike<Item>, format: (item: Item) => string): string {
  let text = '';
  for (let index = 0; index < items.length; index++)
    text += index === 0 ? format(items[0]!) : `,${format(items[index]!)}`;
  return text;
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

import { invalidValue } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec } from '../codecs/fixed-width.js';
import { wrongKind } from '../codecs/numbers.js';
import { type ParsePlain, printQuote, cachingPrinter, tryPlain } from '../codecs/plain-text.js';
import type { CodecContext } from '../context.js';
import { DAY_MS, DAY_SECONDS, formatDay, isDateJson, parseClock, plainDays } from '../time/clock-text.js';
import type { Families, TypeDefinition } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';
import { isDate } from '../values/kind.js';

const [YEAR_0, YEAR_1900, YEAR_2300, YEAR_10000] = [-719_528, -25_567, 120_530, 2_932_897];
/** The release from which Date32 holds the years 0 to 9999. */
const WIDE_RELEASE = 2608;

/** Date and Date32: days since 1970. */
export const DATE_FAMILIES: Families = {
  Date: { codes: { 0x0f: [] }, define: () => defineDate('Date', 16) },
  Date32: { codes: { 0x10: [] }, define: () => defineDate('Date32', 32) },
};

function defineDate(name: string, bits: 16 | 32): TypeDefinition {
  return {
    kind: 'date',
    bits,
    example: '2000-01-01',
    toText: (value: Date | string) => (typeof value === 'string' ? value : formatDay(value.getTime() / DAY_MS)),
    createCodec: (context) => dateCodec(name, bits / 8, context),
  };
}

function dateCodec(type: string, width: number, context: CodecContext): Codec {
  const isWide = (context.release ?? 0) >= WIDE_RELEASE;
  const [min, max] = width === 2 ? [0, 65_535] : isWide ? [YEAR_0, YEAR_10000 - 1] : [YEAR_1900, YEAR_2300 - 1];
  const asText = context.decode.date === 'string';
  const parsePlain: ParsePlain = (out, bytes, start, end) => {
    const days = end - start === 10 ? plainDays(bytes, start) : NaN;
    if (!(days >= min && days <= max)) return false;
    out.integer(days, width);
    return true;
  };
  const daysAt = (view: DataView, at: number): number =>
    width === 2 ? view.getUint16(at, true) : view.getInt32(at, true);
  return fixedWidthCodec({
    typeScript: readAs(asText ? 'string' : 'Date', 'Date', 'string'),
    width,
    parsePlain: context.parsesText ? parsePlain : undefined,
    printer(input, start, { word }) {
      const print = cachingPrinter((out, at, index) => {
        const end = out.textAt(printQuote(out.view, at, word), formatDay(YEAR_1900 + index));
        return printQuote(out.view, end, word);
      });
      return (out, at, row) => print(out, at, daysAt(input.view, start + row * width) - YEAR_1900);
    },
    // The server gives a missing Date32 column 1900-01-01, and a missing JSON path 1970-01-01.
    defaultValue: context.isInJson || width === 2 ? undefined : new Date(YEAR_1900 * DAY_MS),
    read({ view }, start, count) {
      const values = new Array<Date | string>(count);
      for (let row = 0, at = start; row < count; row++, at += width) {
        const days = daysAt(view, at);
        values[row] = asText ? formatDay(days) : dateAt(days * DAY_MS);
      }
      return values;
    },
    write(out, value) {
      if (typeof value === 'string' && context.parsesText && tryPlain(parsePlain, out, value)) return;
      const days = toDays(value, type, context);
      if (!(days >= min && days <= max)) {
        throw invalidValue(value, type, `the range is ${formatDay(min)} to ${formatDay(max)}`);
      }
      out.integer(days, width);
    },
  });
}

/** The `Date` at these milliseconds since 1970. Throws where that would be an invalid `Date`. */
export function dateAt(ms: number): Date {
  if (Math.abs(ms) > 8.64e15) throw invalidValue(ms, 'a JavaScript Date', 'it is too many milliseconds from 1970');
  return new Date(ms);
}

function toDays(value: unknown, type: string, context: CodecContext): number {
  if (isDate(value)) {
    if (context.exact && value.getTime() % DAY_MS !== 0) throw invalidValue(value, type, 'it has a time of day');
    return Math.floor(value.getTime() / DAY_MS);
  }
  if (Number.isInteger(value) && !context.exact) return value as number;
  const clock = typeof value === 'string' && context.parsesText ? parseClock(value) : undefined;
  if (!clock) {
    const form = scalarForm(value, context);
    if (form !== undefined) return toDays(form, type, context);
    throw wrongKind(value, type, context, 'a Date, days since 1970', "'2024-03-15' (a day that exists)");
  }
  if (context.converts && isDateJson(value as string)) return Math.floor((clock.seconds - clock.offset!) / DAY_SECONDS);
  if (clock.seconds % DAY_SECONDS !== 0 || Number(clock.fraction) !== 0 || clock.offset) {
    throw invalidValue(value, type, "it has a time of day or an offset; give the day alone, such as '2024-03-15'");
  }
  return clock.seconds / DAY_SECONDS;
}

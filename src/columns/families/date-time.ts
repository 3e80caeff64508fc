import { invalidValue } from '../../errors/index.js';
import type { Reader } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec, readEach, type ReadValues, type Writing } from '../codecs/fixed-width.js';
import { readInt64, readTicks, scaleDecimalText, tooManyDigits, wrongKind } from '../codecs/numbers.js';
import { type ParsePlain, POWERS_OF_TEN, type Print, printQuote, tryPlain } from '../codecs/plain-text.js';
import { integerCase } from '../codecs/runs.js';
import type { CodecContext } from '../context.js';
import { formatClock, isDateJson, parseClock, plainClockMs } from '../time/clock-text.js';
import { type Instant, instantTexts, instantTextWriter } from '../time/instant-text.js';
import { timeZone, type TimeZone } from '../time/zone.js';
import { numberArgument } from '../types/arguments.js';
import type { Families, TypeDefinition, TypeSyntax } from '../types/data-type.js';
import { quoteString } from '../types/quoting.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';
import { isDate } from '../values/kind.js';
import { isoText, ZonedDate } from '../values/zoned-date.js';
import { dateAt } from './date.js';

/** Shorter runs of digits are refused: `20240315` is more likely a day than a time in 1970. */
const EPOCH_TEXT = /^-?\d{9,}(\.\d+)?$/;
/** The digits after the seconds that each unit has. */
const EPOCH_DIGITS = { seconds: 0, milliseconds: 3, microseconds: 6, nanoseconds: 9 };
const EPOCH_ADVICE = "If it counts milliseconds, as Date.now() does, set epoch: 'milliseconds'";
const TEXT_FORMS = "'2024-03-15 12:00:00', '2024-03-15T12:00:00.250+01:00' or '1710504000'";
const YEAR_1_SECONDS = -62_135_596_800n;
const YEAR_1900_SECONDS = -2_208_988_800;
const YEAR_2300_SECONDS = 10_413_792_000;
const YEAR_10000_SECONDS = 253_402_300_800n;

/** How instants are stored: as ticks of 10^-precision seconds since 1970. */
interface Clock {
  type: string;
  width: number;
  precision: number;
  zone: string;
}

/** DateTime and DateTime64. */
export const DATE_TIME_FAMILIES: Families = {
  DateTime: {
    codes: { 0x11: [], 0x12: ['string'] },
    expand: (syntax) => (typeof syntax.literals[0] === 'number' ? expandPrecision(syntax) : undefined),
    define: (syntax) => defineInstant(syntax, 32, 0),
  },
  DateTime32: { expand: expandPrecision },
  DateTime64: {
    codes: { 0x13: ['uint8'], 0x14: ['uint8', 'string'] },
    expand: ({ literals }) => (literals.length === 0 ? 'DateTime64(3)' : undefined),
    define: (syntax) => defineInstant(syntax, 64, numberArgument(syntax, 0, 0, 9)),
  },
};

/** `DateTime(3)` means DateTime64(3), and `DateTime(0)` plain DateTime. */
function expandPrecision({ literals }: TypeSyntax): string {
  const given = literals[0] === 0 ? literals.slice(1) : literals;
  const list = given.map((literal) => (typeof literal === 'string' ? quoteString(literal) : literal)).join(', ');
  return `DateTime${typeof given[0] === 'number' ? '64' : ''}${list && `(${list})`}`;
}

function defineInstant({ text, literals }: TypeSyntax, bits: 32 | 64, precision: number): TypeDefinition {
  const zone = literals.find((literal) => typeof literal === 'string');
  return {
    kind: 'instant',
    bits,
    precision,
    zone,
    example: '2000-01-01 00:00:00',
    toText: (value: Date | string) => (typeof value === 'string' ? value : isoText(value, zone ?? 'UTC', precision)),
    createCodec(context) {
      const clock = { type: text, width: bits / 8, precision, zone: resolveZone(zone, context) };
      // ISO text is never in the session's zone, so that the same data gives the same JSON or file on any server.
      return dateTimeCodec(clock, resolveZone(zone, { ...context, sessionZone: 'UTC' }), context);
    },
  };
}

function dateTimeCodec(clock: Clock, isoZone: string, context: CodecContext): Codec {
  const dateClass = isZoned(clock, context) ? 'ZonedDate' : 'Date';
  return fixedWidthCodec({
    typeScript: readAs(context.decode.dateTime === 'date' ? dateClass : 'string', 'Date', 'string'),
    width: clock.width,
    read: chooseReader(clock, isoZone, context),
    printer: (input, start, { word }) =>
      instantPrinter(input, start, clock, word, context.decode.dateTime === 'string' ? undefined : isoZone),
    ...instantWriter(clock, context),
  });
}

function chooseReader(clock: Clock, isoZone: string, context: CodecContext): ReadValues {
  const form = context.decode.dateTime;
  if (form === 'string') return textReader(clock, 'clock', clock.zone);
  if (form === 'iso') return textReader(clock, 'iso', isoZone);
  return isZoned(clock, context) ? zonedReader(clock) : dateReader(clock);
}

function isZoned({ precision }: Clock, { columnZone, queryZone }: CodecContext): boolean {
  return precision > 3 || (columnZone ?? queryZone) !== undefined;
}

/** The zone in which a value is shown, and its clock text is read. `typeZone` is the one that its type names. */
export function resolveZone(typeZone: string | undefined, context: CodecContext): string {
  return context.columnZone ?? typeZone ?? context.queryZone ?? context.sessionZone;
}

function dateReader({ width, precision }: Clock): ReadValues {
  const tickMs = 10 ** (3 - precision);
  return ({ view }, start, count) => {
    const values = new Array<Date>(count);
    for (let row = 0, at = start; row < count; row++, at += width) {
      values[row] = dateAt((width === 4 ? view.getUint32(at, true) : readInt64(view, at)) * tickMs);
    }
    return values;
  };
}

function zonedReader(clock: Clock): ReadValues {
  const { width, precision, zone } = clock;
  if (precision <= 3) {
    const readDates = dateReader(clock);
    return (input, at, count) => (readDates(input, at, count) as Date[]).map((date) => new ZonedDate(date, zone));
  }
  const tickNanos = 10n ** BigInt(9 - precision);
  return readEach(width, ({ view }, at) => {
    const nanos = view.getBigInt64(at, true) * tickNanos;
    const date = new ZonedDate(nanos, zone);
    if (Number.isNaN(date.getTime()))
      throw invalidValue(nanos, 'a JavaScript Date', 'it is too many nanoseconds from 1970');
    return date;
  });
}

function textReader({ width, precision }: Clock, style: 'iso' | 'clock', zone: string): ReadValues {
  const makeTexts = instantTexts(style, timeZone(zone), precision);
  const unit = 10 ** precision;
  return ({ view }, start, count) =>
    makeTexts(count, (row, instant) => readInstant(view, start + row * width, width, unit, instant));
}

/** Prints ISO text in `isoZone`, or without one the server's clock text. */
function instantPrinter(
  input: Reader,
  start: number,
  { width, precision, zone }: Clock,
  quote: number,
  isoZone?: string,
): Print {
  const write = instantTextWriter(isoZone ? 'iso' : 'clock', timeZone(isoZone ?? zone), precision);
  const [unit, instant] = [10 ** precision, { seconds: 0, ticks: 0 }];
  return ({ view }, at, row) => {
    readInstant(input.view, start + row * width, width, unit, instant);
    return printQuote(view, write(view, printQuote(view, at, quote), instant), quote);
  };
}

function readInstant(view: DataView, at: number, width: number, unit: number, instant: Instant): void {
  const ticks = width === 4 ? view.getUint32(at, true) : readInt64(view, at);
  if (Math.abs(ticks) < 2 ** 50) {
    instant.seconds = Math.floor(ticks / unit);
    instant.ticks = ticks - instant.seconds * unit;
  } else {
    [instant.seconds, instant.ticks] = readTicks(view, at, unit);
  }
}

function instantWriter(clock: Clock, context: CodecContext): Writing {
  const { type, width, precision } = clock;
  const unit = 10n ** BigInt(precision);
  const clamp = (ticks: bigint): bigint =>
    ticks < -(2n ** 63n) ? -(2n ** 63n) : ticks >= 2n ** 63n ? 2n ** 63n - 1n : ticks;
  const [min, max] =
    width === 4 ? [0n, 2n ** 32n - 1n] : [clamp(YEAR_1_SECONDS * unit), clamp(YEAR_10000_SECONDS * unit - 1n)];
  const minNumber = Math.max(Number(min), Number.MIN_SAFE_INTEGER);
  const maxNumber = Math.min(Number(max), Number.MAX_SAFE_INTEGER);
  const tickMs = 10 ** (3 - precision);
  let zone: TimeZone | undefined;
  const parsePlain: ParsePlain = (out, bytes, start, end) => {
    const isUtc = bytes[end - 1] === 0x5a;
    let ms = plainClockMs(bytes, start, isUtc ? end - 1 : end);
    if (Number.isNaN(ms)) return false;
    const seconds = Math.floor(ms / 1000);
    if (!isUtc) ms += ((zone ??= timeZone(clock.zone)).toEpoch(seconds) - seconds) * 1000;
    const ticks = precision <= 3 ? ms / tickMs : ms * POWERS_OF_TEN[precision - 3]!;
    if (!(ticks >= minNumber && ticks <= maxNumber && Number.isInteger(ticks))) return false;
    out.integer(ticks, width);
    return true;
  };

  const write: Writing['write'] = (out, value) => {
    if (precision <= 3 && !context.exact && isDate(value)) {
      const ticks = Math.floor(value.getTime() / tickMs);
      if (ticks >= minNumber && ticks <= maxNumber) return out.integer(ticks, width);
    }
    if (typeof value === 'string' && context.parsesText && tryPlain(parsePlain, out, value)) return;
    const ticks = toTicks(value, clock, context);
    if (ticks >= min && ticks <= max) return out.bigInteger(ticks, width);
    const range = [min, max].map((limit) => formatClock(Number(limit / unit))).join(' to ');
    const isCount = typeof value === 'number' || typeof value === 'bigint';
    const hint = isCount ? `, and a number counts ${context.epoch ?? `seconds. ${EPOCH_ADVICE}`}` : '';
    throw invalidValue(value, type, `the range is ${range} UTC${hint}`);
  };
  const inRange = `(stored = Math.floor(value.getTime() / ${tickMs})) >= ${minNumber} && stored <= ${maxNumber}`;
  const cases =
    precision <= 3 && !context.exact ? [integerCase(`value instanceof Date && ${inRange}`, width)] : undefined;
  return { write, cases, parsePlain: context.parsesText ? parsePlain : undefined };
}

function toTicks(value: unknown, clock: Clock, context: CodecContext): bigint {
  if (isDate(value)) {
    if (Number.isNaN(value.getTime())) throw invalidValue(value, clock.type, 'the Date is invalid');
    const nanos = value instanceof ZonedDate ? value.epochNanoseconds : BigInt(value.getTime()) * 1_000_000n;
    if (context.exact && nanos % 10n ** BigInt(9 - clock.precision) !== 0n)
      throw tooManyDigits(value, clock.type, clock.precision);
    return floorToTicks(nanos, clock);
  }
  if ((Number.isFinite(value) || typeof value === 'bigint') && !context.exact)
    return countToTicks(value, clock, context);
  if (typeof value === 'string' && context.parsesText) {
    const ticks = textToTicks(value, clock, context);
    if (ticks !== undefined) return ticks;
    if (EPOCH_TEXT.test(value)) return countToTicks(value, clock, context);
  }
  const form = scalarForm(value, context);
  if (form !== undefined) return toTicks(form, clock, context);
  throw wrongKind(value, clock.type, context, 'a Date, seconds since 1970', TEXT_FORMS);
}

/** Rounds down to the column's precision. That is no error, since nobody chose the last digits of `new Date()`. */
function floorToTicks(nanos: bigint, { precision }: Clock): bigint {
  const tickNanos = 10n ** BigInt(9 - precision);
  return (nanos - (((nanos % tickNanos) + tickNanos) % tickNanos)) / tickNanos;
}

function textToTicks(text: string, clock: Clock, context: CodecContext): bigint | undefined {
  const reading = parseClock(text);
  if (!reading) return undefined;
  const { offset, fraction } = reading;
  const seconds = offset === undefined ? timeZone(clock.zone).toEpoch(reading.seconds) : reading.seconds - offset;
  // Text with more digits than the column keeps is refused. The exception is text in the form of a Date's JSON, which
  // is cut as the Date itself would be.
  const digits = context.converts && isDateJson(text) ? fraction.slice(0, clock.precision) : fraction;
  return BigInt(seconds) * BigInt(10 ** clock.precision) + (digits ? exactTicks(`.${digits}`, text, clock) : 0n);
}

/** `count` is a number, a bigint or the text of one. */
function countToTicks(count: unknown, clock: Clock, { epoch }: CodecContext): bigint {
  const text = String(count);
  if (epoch !== undefined && epoch !== 'seconds') {
    if (typeof count === 'number' && Math.abs(count) > Number.MAX_SAFE_INTEGER)
      throw invalidValue(count, clock.type, 'a number past 2^53 may have lost digits; pass a bigint or text');
    const nanos = scaleDecimalText(text, 9 - EPOCH_DIGITS[epoch]);
    if (nanos === undefined) throw invalidValue(count, clock.type, 'it has digits below a nanosecond; round it first');
    return floorToTicks(nanos, clock);
  }
  const isPlausible = Number(count) >= YEAR_1900_SECONDS && Number(count) < YEAR_2300_SECONDS;
  if (epoch === undefined && !isPlausible) {
    const reason = `as seconds since 1970 it lies outside the years 1900 to 2299. ${EPOCH_ADVICE}`;
    throw invalidValue(count, clock.type, `${reason}; if it does count seconds, epoch: 'seconds'`);
  }
  return exactTicks(text, count, clock);
}

function exactTicks(seconds: string, value: unknown, { type, precision }: Clock): bigint {
  const ticks = scaleDecimalText(seconds, precision);
  if (ticks === undefined) throw tooManyDigits(value, type, precision, ', or pass a Date');
  return ticks;
}

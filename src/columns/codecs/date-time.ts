import { misfit } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';
import { formatClock, formatFraction, parseClock } from '../time/clock-text.js';
import { timeZone } from '../time/zone.js';
import { type DataType, numberArgument, zoneArgument } from '../types/data-type.js';
import { isDate } from '../values/kind.js';
import { ZonedDate } from '../values/zoned-date.js';
import { dateAt } from './date.js';
import { fixedWidthCodec, readEach, type ReadValues, type WriteValue } from './leaf.js';
import { readInt64, readTicks, scaleDecimalText, tooManyDigits, wrongKind } from './numbers.js';

/** Shorter runs of digits are refused: `20240315` is more likely a day than a time in 1970. */
const EPOCH_TEXT = /^-?\d{9,11}(\.\d+)?$/;
const TEXT_FORMS = "'2024-03-15 12:00:00', '2024-03-15T12:00:00.250+01:00' or '1710504000'";
const YEAR_1_SECONDS = -62_135_596_800n;
const YEAR_10000_SECONDS = 253_402_300_800n;

/** How instants are stored: as ticks of 10^-precision seconds since 1970. */
interface Clock {
  type: string;
  width: number;
  precision: number;
  zone: string;
}

/** DateTime and DateTime64. */
export function dateTimeCodec(type: DataType, context: CodecContext): Codec {
  const is64 = type.family === 'DateTime64';
  const clock: Clock = {
    type: type.text,
    width: is64 ? 8 : 4,
    precision: is64 ? numberArgument(type, 0, 0, 9) : 0,
    zone: zoneOf(type, context),
  };
  const isZoned = clock.precision > 3 || (context.columnZone ?? context.queryZone) !== undefined;
  const reader = context.decode.dateTime === 'string' ? textReader : isZoned ? zonedReader : dateReader;
  return fixedWidthCodec({ width: clock.width, read: reader(clock), write: instantWriter(clock, context) });
}

/** The zone in which a value of this type is shown, and its clock text is read. */
export function zoneOf(type: DataType, context: CodecContext): string {
  return context.columnZone ?? zoneArgument(type) ?? context.queryZone ?? context.sessionZone;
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
    if (Number.isNaN(date.getTime())) throw misfit(nanos, 'a JavaScript Date', 'it is too many nanoseconds from 1970');
    return date;
  });
}

function textReader({ width, precision, zone }: Clock): ReadValues {
  const offsets = timeZone(zone);
  return readEach(width, ({ view }, at) => {
    const [seconds, ticks] = width === 4 ? [view.getUint32(at, true), 0] : readTicks(view, at, 10 ** precision);
    return formatClock(seconds + offsets.offsetAt(seconds)) + formatFraction(ticks, precision);
  });
}

function instantWriter(clock: Clock, context: CodecContext): WriteValue {
  const { type, width, precision } = clock;
  const unit = 10n ** BigInt(precision);
  const clamp = (ticks: bigint): bigint =>
    ticks < -(2n ** 63n) ? -(2n ** 63n) : ticks >= 2n ** 63n ? 2n ** 63n - 1n : ticks;
  const [min, max] =
    width === 4 ? [0n, 2n ** 32n - 1n] : [clamp(YEAR_1_SECONDS * unit), clamp(YEAR_10000_SECONDS * unit - 1n)];
  const minNumber = Math.max(Number(min), Number.MIN_SAFE_INTEGER);
  const maxNumber = Math.min(Number(max), Number.MAX_SAFE_INTEGER);
  const tickMs = 10 ** (3 - precision);

  return (out, value) => {
    if (precision <= 3 && !context.exact && isDate(value)) {
      const ticks = Math.floor(value.getTime() / tickMs);
      if (ticks >= minNumber && ticks <= maxNumber) return out.integer(ticks, width);
    }
    const ticks = toTicks(value, clock, context);
    if (ticks >= min && ticks <= max) return out.bigInteger(ticks, width);
    const range = [min, max].map((limit) => formatClock(Number(limit / unit))).join(' to ');
    const hint = typeof value === 'number' || typeof value === 'bigint' ? ', and a number counts seconds' : '';
    throw misfit(value, type, `the range is ${range} UTC${hint}`);
  };
}

function toTicks(value: unknown, { type, precision, zone }: Clock, context: CodecContext): bigint {
  if (isDate(value)) {
    if (Number.isNaN(value.getTime())) throw misfit(value, type, 'the Date is invalid');
    const nanos = value instanceof ZonedDate ? value.epochNanoseconds : BigInt(value.getTime()) * 1_000_000n;
    const tickNanos = 10n ** BigInt(9 - precision);
    // Nobody chose the last digits of `new Date()`, so they give way to the column's precision. Those of text do not.
    const rest = ((nanos % tickNanos) + tickNanos) % tickNanos;
    if (rest !== 0n && context.exact) throw tooManyDigits(value, type, precision);
    return (nanos - rest) / tickNanos;
  }
  const scale = (seconds: string): bigint => {
    const ticks = scaleDecimalText(seconds, precision);
    if (ticks === undefined) throw tooManyDigits(value, type, precision, ', or pass a Date');
    return ticks;
  };
  if ((Number.isFinite(value) || typeof value === 'bigint') && !context.exact) return scale(String(value));
  if (typeof value === 'string' && context.parsesText) {
    const clock = parseClock(value);
    if (clock) {
      const seconds = clock.offset === undefined ? timeZone(zone).toEpoch(clock.seconds) : clock.seconds - clock.offset;
      return BigInt(seconds) * BigInt(10 ** precision) + (clock.fraction ? scale(`.${clock.fraction}`) : 0n);
    }
    if (EPOCH_TEXT.test(value)) return scale(value);
  }
  throw wrongKind(value, type, context, 'a Date, seconds since 1970', TEXT_FORMS);
}

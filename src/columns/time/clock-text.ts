// Dates and times as text. "Clock seconds" count from 1970-01-01 00:00:00 on a wall clock, in no zone.

/** Seconds in a day. */
export const DAY_SECONDS = 86_400;
/** Milliseconds in a day. */
export const DAY_MS: number = DAY_SECONDS * 1000;

const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, '0'));
const CLOCK_TEXT =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?(Z|[+-]\d\d(?::?\d\d(?::\d\d)?)?))?)?$/i;

/** What a date or time's text says. */
interface ClockReading {
  seconds: number;
  /** The digits after the seconds. */
  fraction: string;
  /** Seconds east of UTC, if the text has an offset. */
  offset: number | undefined;
}

/** Parses ISO 8601's extended form, or ClickHouse's own. Gives nothing for other text, or a day that does not exist. */
export function parseClock(text: string): ClockReading | undefined {
  const match = CLOCK_TEXT.exec(text);
  if (!match) return undefined;
  const field = (index: number): number => Number(match[index] ?? 0);
  const [month, day, hour, minute, second] = [field(2), field(3), field(4), field(5), field(6)];
  const days = daysFromCivil(field(1), month, day);
  const dayExists = month >= 1 && month <= 12 && day >= 1 && days < daysFromCivil(field(1), month + 1, 1);
  const offset = match[8] === undefined ? undefined : parseOffset(match[8]);
  if (!dayExists || hour > 23 || minute > 59 || second > 59 || Number.isNaN(offset)) return undefined;
  return { seconds: days * DAY_SECONDS + hour * 3600 + minute * 60 + second, fraction: match[7] ?? '', offset };
}

/** The fast path of {@link parseClock} for bytes that begin like `2024-03-15`. Gives days since 1970, or NaN. */
export function plainDays(bytes: Buffer, at: number): number {
  const year = pairAt(bytes, at) * 100 + pairAt(bytes, at + 2);
  const month = pairAt(bytes, at + 5);
  const day = pairAt(bytes, at + 8);
  if (bytes[at + 4] !== 0x2d || bytes[at + 7] !== 0x2d || year < 0 || month < 1 || month > 12 || day < 1) return NaN;
  const days = daysFromCivil(year, month, day);
  return day <= 28 || days < daysFromCivil(year, month + 1, 1) ? days : NaN;
}

/** The same for `2024-03-15 12:00:00`, with a `T` or a space and up to three more digits. Gives clock milliseconds. */
export function plainClockMs(bytes: Buffer, start: number, end: number): number {
  const length = end - start;
  if (length !== 19 && (length < 21 || length > 23 || bytes[start + 19] !== 0x2e)) return NaN;
  if (
    (bytes[start + 10] !== 0x20 && bytes[start + 10] !== 0x54) ||
    bytes[start + 13] !== 0x3a ||
    bytes[start + 16] !== 0x3a
  )
    return NaN;
  const hour = pairAt(bytes, start + 11);
  const minute = pairAt(bytes, start + 14);
  const second = pairAt(bytes, start + 17);
  let ms = 0;
  for (let at = start + 20; at < start + 23; at++) ms = ms * 10 + (at < end ? digitAt(bytes, at) : 0);
  if ((hour | minute | second | ms) < 0 || hour > 23 || minute > 59 || second > 59) return NaN;
  return plainDays(bytes, start) * DAY_MS + ((hour * 3600 + minute * 60 + second) * 1000 + ms);
}

/** A character that is no digit gives a value so far below zero that any number made from it is negative. */
function digitAt(bytes: Buffer, at: number): number {
  const digit = bytes[at]! - 0x30;
  return digit >= 0 && digit <= 9 ? digit : -100_000;
}

function pairAt(bytes: Buffer, at: number): number {
  return digitAt(bytes, at) * 10 + digitAt(bytes, at + 1);
}

/** Whether the text has the form that `JSON.stringify` gives a `Date` or a `ZonedDate`. */
export function isDateJson(text: string): boolean {
  return /T[\d:]{8}\.(\d{3}Z|(\d{3}){1,3}[+-]\d\d:\d\d(:\d\d)?)$/.test(text);
}

/** Seconds east of UTC for `Z`, `+05`, `+0530` or `-03:30:52`; NaN if a field is too large. */
export function parseOffset(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d\d/g)?.map(Number) ?? [];
  if (hours > 24 || minutes > 59 || seconds > 59) return NaN;
  return (text.startsWith('-') ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds);
}

/** `2024-03-15` for days since 1970. */
export function formatDay(days: number): string {
  // Years that begin on 1 March have the leap day last, and 400 of them always have 146,097 days.
  const shifted = days + 719_468;
  const era = Math.floor(shifted / 146_097);
  const dayOfEra = shifted - era * 146_097;
  const leapDays = Math.floor(dayOfEra / 1460) - Math.floor(dayOfEra / 36_524) + Math.floor(dayOfEra / 146_096);
  const yearOfEra = Math.floor((dayOfEra - leapDays) / 365);
  const dayOfYear = dayOfEra - daysBeforeYear(yearOfEra);
  const monthFromMarch = Math.floor((5 * dayOfYear + 2) / 153);
  const year = era * 400 + yearOfEra + (monthFromMarch >= 10 ? 1 : 0);
  const month = TWO_DIGITS[((monthFromMarch + 2) % 12) + 1];
  const day = TWO_DIGITS[dayOfYear - daysBeforeMonth(monthFromMarch) + 1];
  return `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${month}-${day}`;
}

/** `25:00:01` for a count of seconds that is not negative. */
export function formatDuration(seconds: number): string {
  const hours = Math.floor(seconds / 3600);
  return `${TWO_DIGITS[hours] ?? hours}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
}

/** `2024-03-15 12:00:00` for clock seconds. */
export function formatClock(seconds: number, separator: string = ' '): string {
  const days = Math.floor(seconds / DAY_SECONDS);
  return formatDay(days) + separator + formatDuration(seconds - days * DAY_SECONDS);
}

/** `.250`, or nothing when there are no digits. */
export function formatFraction(ticks: number, digits: number): string {
  return digits === 0 ? '' : `.${String(ticks).padStart(digits, '0')}`;
}

/** `+09:00`; with seconds for the local mean times of the past. */
export function formatOffset(offset: number): string {
  return (offset < 0 ? '-' : '+') + formatDuration(Math.abs(offset)).replace(/:00$/, '');
}

function daysFromCivil(year: number, month: number, day: number): number {
  return (
    daysBeforeYear(month <= 2 ? year - 1 : year) + daysBeforeMonth(month <= 2 ? month + 9 : month - 3) + day - 719_469
  );
}

function daysBeforeYear(year: number): number {
  // The year before 0000 is the only negative one. Integer division is much faster than `Math.floor`.
  return year < 0 ? -366 : year * 365 + (year >> 2) - ((year / 100) | 0) + ((year / 400) | 0);
}

function daysBeforeMonth(monthFromMarch: number): number {
  return ((153 * monthFromMarch + 2) / 5) | 0;
}

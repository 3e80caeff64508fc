import { inspect } from 'node:util';
import { brand } from '../../errors/index.js';
import { formatClock, formatFraction, formatOffset } from '../time/clock-text.js';
import { timeZone } from '../time/zone.js';

const NANOS_IN_MS = 1_000_000n;

/**
 * A `Date` that knows its time zone, and keeps nanoseconds. It prints and serialises with its offset.
 * What it inherits works as for any `Date`: `toISOString()` is in UTC, and `getHours()` in the process's zone.
 */
export class ZonedDate extends Date {
  static {
    brand(this, 'ZonedDate');
  }

  /** The zone's name, such as `'Asia/Tokyo'`. */
  readonly timeZone: string;
  /** The nanoseconds after `getTime()`, from 0 to 999,999. */
  readonly subMillisecondNanos: number;

  /**
   * @param instant - A `Date`, milliseconds since 1970 as a number, or nanoseconds since 1970 as a bigint.
   * @param zone - A zone's name, such as `'Asia/Tokyo'` or `'UTC'`.
   */
  constructor(instant: Date | number | bigint, zone: string) {
    let nanos = instant instanceof ZonedDate ? instant.subMillisecondNanos : 0;
    if (typeof instant === 'bigint') {
      const rest = Number(instant % NANOS_IN_MS);
      nanos = rest < 0 ? rest + 1e6 : rest;
      instant = Number(instant / NANOS_IN_MS) - (rest < 0 ? 1 : 0);
    }
    super(instant);
    this.timeZone = zone;
    this.subMillisecondNanos = nanos;
  }

  /** Nanoseconds since 1970-01-01 00:00:00 UTC. */
  get epochNanoseconds(): bigint {
    return BigInt(this.getTime()) * NANOS_IN_MS + BigInt(this.subMillisecondNanos);
  }

  /** ISO 8601 with the zone's offset, such as `2024-03-15T21:00:00.250+09:00`, and 3, 6 or 9 fraction digits. */
  override toString(): string {
    const ms = this.getTime();
    if (Number.isNaN(ms)) return super.toString();
    const seconds = Math.floor(ms / 1000);
    const offset = timeZone(this.timeZone).offsetAt(seconds);
    const nanos = String((ms - seconds * 1000) * 1e6 + this.subMillisecondNanos).padStart(9, '0');
    return `${formatClock(seconds + offset, 'T')}.${nanos.replace(/(000){1,2}$/, '')}${formatOffset(offset)}`;
  }

  /** The same text as {@link toString}. */
  override toJSON(): string {
    return this.toString();
  }

  /** @internal */
  [inspect.custom](): string {
    return `${this.toString()}[${this.timeZone}]`;
  }
}

/** Whole seconds since 1970, rounded down. */
export function epochSeconds(date: Date): number {
  return Math.floor(date.getTime() / 1000);
}

/** What follows {@link epochSeconds}, such as `.250`. */
export function formatSubseconds(date: Date, digits: number): string {
  const nanos =
    (date.getTime() - epochSeconds(date) * 1000) * 1e6 + (date instanceof ZonedDate ? date.subMillisecondNanos : 0);
  return formatFraction(nanos / 10 ** (9 - digits), digits);
}

/** ISO 8601 with the zone's offset. An offset of odd seconds, as before standard time, has no such form and becomes UTC. */
export function isoText(date: Date, zone: string, digits: number): string {
  const seconds = epochSeconds(date);
  const exact = timeZone(zone).offsetAt(seconds);
  const offset = exact % 60 === 0 ? exact : 0;
  return (
    formatClock(seconds + offset, 'T') + formatSubseconds(date, digits) + (offset === 0 ? 'Z' : formatOffset(offset))
  );
}

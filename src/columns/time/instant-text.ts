// Instants as text, made in runs: the characters of many go into one buffer, which becomes one string that is sliced.
import { writeDigits } from '../../wire/index.js';
import { DAY_SECONDS, formatDay, formatOffset } from './clock-text.js';
import type { TimeZone } from './zone.js';

const RUN_BYTES = 8192;
/** The room that the text of one instant needs. */
export const MAX_TEXT_BYTES = 64;
const [COLON, POINT] = [0x3a, 0x2e];

const run = Buffer.alloc(RUN_BYTES + MAX_TEXT_BYTES);
const ends = new Int32Array(RUN_BYTES / 16);

/** An instant, as whole seconds since 1970 and the ticks after those. */
export interface Instant {
  seconds: number;
  ticks: number;
}

/** Makes the texts of `count` instants. `readAt` puts the one at an index into `instant`. */
type InstantTexts = (count: number, readAt: (index: number, instant: Instant) => void) => string[];

/**
 * `iso` is `2024-03-15T21:00:00.250+09:00`, and `clock` the server's own `2024-03-15 21:00:00.250`.
 * An offset of odd seconds, as before standard time, has no ISO form, and such an instant is given in UTC.
 */
export function instantTextWriter(
  style: 'iso' | 'clock',
  zone: TimeZone,
  digits: number,
): (bytes: Buffer, at: number, instant: Instant) => number {
  let [lastDay, dayText] = [NaN, ''];
  let [lastOffset, suffix] = [NaN, ''];
  return (bytes, at, { seconds, ticks }) => {
    const exact = zone.offsetAt(seconds);
    const offset = style === 'iso' && exact % 60 !== 0 ? 0 : exact;
    const day = Math.floor((seconds + offset) / DAY_SECONDS);
    if (day !== lastDay) dayText = formatDay((lastDay = day)) + (style === 'iso' ? 'T' : ' ');
    if (offset !== lastOffset) suffix = style === 'clock' ? '' : offset === 0 ? 'Z' : formatOffset(offset);
    lastOffset = offset;
    at = writeTime(bytes, writeAscii(bytes, at, dayText), (seconds + offset - day * DAY_SECONDS) | 0);
    if (digits > 0) bytes[at++] = POINT;
    return writeAscii(bytes, writeDigits(bytes, at, ticks | 0, digits), suffix);
  };
}

/** The same texts as strings. */
export function instantTexts(style: 'iso' | 'clock', zone: TimeZone, digits: number): InstantTexts {
  const write = instantTextWriter(style, zone, digits);
  return (count, readAt) => {
    const texts = new Array<string>(count);
    const instant = { seconds: 0, ticks: 0 };
    for (let first = 0, size; first < count; first += size) {
      let at = 0;
      for (size = 0; first + size < count && at < RUN_BYTES; size++) {
        readAt(first + size, instant);
        ends[size] = at = write(run, at, instant);
      }
      const text = run.toString('latin1', 0, at);
      for (let index = 0, from = 0; index < size; index++)
        texts[first + index] = text.substring(from, (from = ends[index]!));
    }
    return texts;
  };
}

function writeTime(bytes: Buffer, at: number, second: number): number {
  writeDigits(bytes, at, (second / 3600) | 0, 2);
  writeDigits(bytes, at + 3, ((second / 60) | 0) % 60, 2);
  bytes[at + 2] = bytes[at + 5] = COLON;
  return writeDigits(bytes, at + 6, second % 60, 2);
}

function writeAscii(bytes: Buffer, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
  return at + text.length;
}

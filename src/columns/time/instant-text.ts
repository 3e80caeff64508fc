// Instants as text, made in runs: the characters of many go into one buffer, which becomes one string that is sliced.
import { asDataView } from '../../wire/index.js';
import { digitPair, writeDigits } from '../codecs/digits.js';
import { DAY_SECONDS, formatDay, formatOffset } from './clock-text.js';
import type { TimeZone } from './zone.js';

const RUN_BYTES = 8192;
/** The room that the text of one instant needs. */
const MAX_TEXT_BYTES = 64;
const [COLON, POINT] = [0x3a, 0x2e];

const run = Buffer.alloc(RUN_BYTES + MAX_TEXT_BYTES);
const runView = asDataView(run);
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
): (view: DataView, at: number, instant: Instant) => number {
  let [lastDay, dayLength] = [NaN, 0];
  let [lastOffset, suffix] = [NaN, ''];
  const dayView = asDataView(Buffer.allocUnsafe(MAX_TEXT_BYTES));
  return (view, at, { seconds, ticks }) => {
    const exact = zone.offsetAt(seconds);
    const offset = style === 'iso' && exact % 60 !== 0 ? 0 : exact;
    const day = Math.floor((seconds + offset) / DAY_SECONDS);
    if (day !== lastDay) dayLength = writeAscii(dayView, 0, formatDay((lastDay = day)) + (style === 'iso' ? 'T' : ' '));
    if (offset !== lastOffset) suffix = style === 'clock' ? '' : offset === 0 ? 'Z' : formatOffset(offset);
    lastOffset = offset;
    for (let index = 0; index < dayLength; index += 4) view.setInt32(at + index, dayView.getInt32(index, true), true);
    at = writeTime(view, at + dayLength, (seconds + offset - day * DAY_SECONDS) | 0);
    view.setUint8(at, POINT);
    return writeAscii(view, digits > 0 ? writeDigits(view, at + 1, ticks | 0, digits) : at, suffix);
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
        ends[size] = at = write(runView, at, instant);
      }
      const text = run.toString('latin1', 0, at);
      for (let index = 0, from = 0; index < size; index++)
        texts[first + index] = text.substring(from, (from = ends[index]!));
    }
    return texts;
  };
}

function writeTime(view: DataView, at: number, second: number): number {
  const minute = (second / 60) | 0;
  const hour = (minute / 60) | 0;
  view.setUint16(at, digitPair(hour), true);
  view.setInt32(at + 2, COLON | (digitPair(minute - hour * 60) << 8) | (COLON << 24), true);
  view.setUint16(at + 6, digitPair(second - minute * 60), true);
  return at + 8;
}

function writeAscii(view: DataView, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) view.setUint8(at + index, text.charCodeAt(index));
  return at + text.length;
}

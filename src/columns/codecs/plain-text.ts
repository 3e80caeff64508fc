// The fast path of text files: between a column's bytes and a value's text, with no JavaScript value in between.
// It handles only the usual spelling of values that need no escapes. Any other value takes the codec's ordinary path.
import { asDataView, type Writer } from '../../wire/index.js';
import { TextBuffer } from './text-buffer.js';

/** Appends the value that these bytes of UTF-8 stand for, and says whether it did. If not, it has added nothing. */
export type ParsePlain = (out: Writer, bytes: Buffer, start: number, end: number) => boolean;

/**
 * Writes the text of the value at a row, and gives where it ends, or -1 if the value is not plain. The caller has called
 * `out.makeRoom(at)`. A position that is passed along costs much less than one that is kept in `out`.
 */
export type Print = (out: TextBuffer, at: number, row: number) => number;

/** Stands in {@link Quotes} for a kind of value that has none. */
export const NO_QUOTE = 0;

/** The code of the character that a format puts round each kind of value, and its text for NULL. */
export interface Quotes {
  text: number;
  list: number;
  /** For values that are neither text nor numbers, such as days and UUIDs. */
  word: number;
  null: string;
  /** Set to print a Decimal without the zeros at the end of its fraction. */
  trimsZeros?: boolean;
}

/** The quotes of the elements of an Array. */
export const LIST_QUOTES: Quotes = { text: 0x27, list: NO_QUOTE, word: 0x27, null: 'NULL' };

/** A double holds any integer of this many digits, and prints any decimal of this many as it was written. */
export const EXACT_DIGITS = 15;
/** 10 to the power of the index. */
export const POWERS_OF_TEN: readonly number[] = Array.from({ length: 77 }, (_, power) => Number(`1e${power}`));

/** Two flags for each byte. Bit 0: no format escapes it. Bit 1: a spreadsheet takes no text that begins with it for a formula. */
const PLAIN_BYTES = Uint8Array.from({ length: 256 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /[\w/]/.test(character) ? 3 : Number(/[ -~]/.test(character) && !/["'\\]/.test(character));
});

/** The number in bytes such as `-19.99`. NaN for longer or other text. */
export function plainNumber(bytes: Buffer, start: number, end: number, allowsPoint: boolean): number {
  const first = bytes[start] === 0x2d ? start + 1 : start;
  if (end <= first || end - start > EXACT_DIGITS) return NaN;
  let digits = 0;
  let point = -1;
  for (let at = first; at < end; at++) {
    const digit = bytes[at]! - 0x30;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (digit === -2 && allowsPoint && point < 0 && at > first && at < end - 1) point = at;
    else return NaN;
  }
  // Both are exact, so the quotient is the double that is nearest to the text.
  const magnitude = point < 0 ? digits : digits / POWERS_OF_TEN[end - point - 1]!;
  return first > start ? -magnitude : magnitude;
}

/**
 * Notes in `bounds` where each item of `[1,2]`, or with `hasQuotes` of `['a','b']`, begins and ends, and gives their count.
 * Gives -1 for a list in another form, or with an escape.
 */
export function findPlainItems(
  bytes: Buffer,
  start: number,
  end: number,
  hasQuotes: boolean,
  bounds: number[],
): number {
  const last = end - 1;
  if (bytes[start] !== 0x5b || bytes[last] !== 0x5d) return -1;
  if (last === start + 1) return 0;
  const closer = hasQuotes ? 0x27 : 0x2c;
  for (let at = start + 1, count = 0; ; at++) {
    if (hasQuotes && bytes[at++] !== closer) return -1;
    bounds[count * 2] = at;
    for (; at < last && bytes[at] !== closer; at++) if (bytes[at] === 0x5c) return -1;
    bounds[count++ * 2 + 1] = at;
    if (hasQuotes) at++;
    if (at === last) return count;
    if (at > last || bytes[at] !== 0x2c) return -1;
  }
}

let viewed: { bytes: Buffer; view: DataView } | undefined;

/** A view of the bytes that a {@link ParsePlain} was given. It is cached, since consecutive cells share one buffer. */
export function cachedView(bytes: Buffer): DataView {
  if (viewed?.bytes !== bytes) viewed = { bytes, view: asDataView(bytes) };
  return viewed.view;
}

const SCRATCH = Buffer.alloc(64);

/** Lets a codec's ordinary writer try its {@link ParsePlain} on short text first, which is faster than its patterns. */
export function tryPlain(parse: ParsePlain, out: Writer, text: string): boolean {
  const { length } = text;
  if (length > SCRATCH.length) return false;
  let seen = 0;
  for (let index = 0; index < length; index++) seen |= SCRATCH[index] = text.charCodeAt(index);
  return seen < 0x80 && parse(out, SCRATCH, 0, length);
}

/** Writes bytes of text between quotes, like a {@link Print}. They are plain if they need no escape and no formula guard. */
export function printText(
  out: TextBuffer,
  at: number,
  quote: number,
  from: DataView,
  start: number,
  end: number,
): number {
  if (start === end || PLAIN_BYTES[from.getUint8(start)]! < 2) return -1;
  out.makeRoom(at, end - start);
  const { view } = out;
  const shift = printQuote(view, at, quote) - start;
  let flags = 0;
  if (end - start < 4) {
    for (let index = start; index < end; index++) {
      view.setUint8(index + shift, from.getUint8(index));
      if (PLAIN_BYTES[from.getUint8(index)] === 0) return -1;
    }
  } else {
    // The last word may overlap the one before it.
    for (let next = start, last = end - 4; next < end; next += 4) {
      const index = next < last ? next : last;
      const word = from.getInt32(index, true);
      view.setInt32(index + shift, word, true);
      flags |= flagSpecialBytes(word);
    }
  }
  return (flags & 0x80808080) === 0 ? printQuote(view, end + shift, quote) : -1;
}

/** Bit 0 of `PLAIN_BYTES` for four bytes at once. If any of them lacks it, the high bit of some byte is set. */
function flagSpecialBytes(word: number): number {
  const notPrintable = word | (word - 0x20202020) | (word + 0x01010101);
  const quotes = ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x27272727) - 0x01010101);
  return notPrintable | quotes | ((word ^ 0x5c5c5c5c) - 0x01010101);
}

/** Writes one of the {@link Quotes}, and gives where it ends. */
export function printQuote(view: DataView, at: number, quote: number): number {
  view.setUint8(at, quote);
  return quote === NO_QUOTE ? at : at + 1;
}

/** Prints the value at each index once, and after that copies its text. */
export function cachingPrinter(print: Print): Print {
  const texts = new TextBuffer();
  const [starts, ends]: [number[], number[]] = [[], []];
  let size = 0;
  return (out, at, entry) => {
    let end = ends[entry];
    if (end === undefined) {
      texts.makeRoom((starts[entry] = size));
      end = ends[entry] = print(texts, size, entry);
      size = Math.max(size, end);
    }
    if (end < 0) return -1;
    const start = starts[entry]!;
    if (end - start > 32) out.makeRoom(at, end - start);
    const from = texts.view;
    const to = out.view;
    for (let index = 0; index < end - start; index += 4)
      to.setInt32(at + index, from.getInt32(start + index, true), true);
    return at + end - start;
  };
}

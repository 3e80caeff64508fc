// Builds a String column: for each value a length, and that many bytes.
import { SHORT_TEXT, Writer, writeText } from '../../wire/index.js';
import type { Builder } from '../codec.js';
import { pushElement } from './element.js';
import type { WriteValue } from './fixed-width.js';
import { cachedView } from './plain-text.js';
import { RUN_BYTES, skipStrings } from './string-reader.js';

/** Up to this length, copying bytes in JavaScript is faster than a native call. */
const SHORT_BYTES = 192;
/** V8 answers this at once for text that it keeps in one byte a character. */
const BEYOND_LATIN1 = /[^\0-\xff]/;

/** Builds a String column. */
export class StringBuilder implements Builder {
  readonly pushPlain: Builder['pushPlain'];
  readonly #out = new Writer();
  readonly #write: WriteValue;
  readonly #takesUtf8: boolean;
  /** Which texts are joined. Each join that was not all ASCII, and so was wasted, narrows this. */
  #joins: 'all' | 'latin1' | 'none' = 'all';

  /** `write` can write any value. With `takesUtf8`, well-formed text bypasses it and is encoded here. */
  constructor(write: WriteValue, takesUtf8: boolean) {
    this.#write = write;
    this.#takesUtf8 = takesUtf8;
    this.pushPlain = takesUtf8 ? (bytes, start, end) => copyString(this.#out, bytes, start, end) : undefined;
  }

  get size(): number {
    return this.#out.length;
  }

  push(value: unknown): void {
    const out = this.#out;
    const start = out.length;
    if (
      typeof value === 'string' &&
      this.#takesUtf8 &&
      (value.length <= SHORT_TEXT ? copyAscii(out, value) : encodeInPlace(out, value))
    )
      return;
    out.length = start;
    this.#write(out, value);
  }

  pushRun(values: unknown[], count: number): void {
    for (let from = 0; from < count;) {
      const first = values[from];
      const isText = typeof first === 'string';
      let end = from;
      if (isText && this.#takesUtf8)
        end =
          first.length <= SHORT_TEXT ? copyShortTexts(this.#out, values, from, count) : this.#join(values, from, count);
      if (end > from) from = end;
      else if (isText) this.push(values[from++]);
      else pushElement(this, values[from++], false);
    }
  }

  /**
   * Encoding a short text with a native call costs several times as much as the copy itself. So texts are joined, each
   * after a character whose code is its length, and one call encodes them all. For ASCII, that gives the column's bytes.
   */
  #join(values: unknown[], from: number, to: number): number {
    if (this.#joins === 'none') return from;
    const [out, isFiltered] = [this.#out, this.#joins === 'latin1'];
    let [end, joined] = [from, ''];
    for (; end < to; end++) {
      const text = values[end];
      if (typeof text !== 'string' || text.length >= 0x80 || (isFiltered && BEYOND_LATIN1.test(text))) break;
      joined = joined + String.fromCharCode(text.length) + text;
    }
    if (end === from) return from;
    const start = out.reserve(joined.length * 3);
    const isAscii = writeText(out.bytes, joined, start, joined.length * 3) === joined.length;
    out.length = isAscii ? start + joined.length : start;
    if (!isAscii) this.#joins = isFiltered ? 'none' : 'latin1';
    return isAscii ? end : from;
  }

  pushDefault(): void {
    this.#out.uint8(0);
  }

  truncate(count: number): void {
    this.#out.length = skipStrings(this.#out.bytes, 0, count);
  }

  writeData(out: Writer): void {
    this.#out.moveTo(out);
    this.#joins = this.#joins === 'all' ? 'all' : 'latin1';
  }
}

function copyString(out: Writer, from: Buffer, start: number, end: number): boolean {
  out.varint(end - start);
  let to = out.reserve(end - start);
  const { bytes, view } = out;
  let at = end - start > SHORT_BYTES ? start + from.copy(bytes, to, start, end) : start;
  for (const words = cachedView(from); at + 4 <= end; at += 4, to += 4)
    view.setInt32(to, words.getInt32(at, true), true);
  while (at < end) bytes[to++] = from[at++]!;
  return true;
}

/** Writes values from `from` on while they are short ASCII text, and gives the index of the first that is not. */
function copyShortTexts(out: Writer, values: unknown[], from: number, to: number): number {
  let at = out.reserve((to - from) * (SHORT_TEXT + 1));
  const { bytes } = out;
  for (let text; from < to && typeof (text = values[from]) === 'string' && text.length <= SHORT_TEXT; from++) {
    const { length } = text;
    let seen = 0;
    for (let index = 0; index < length; index++) seen |= bytes[at + 1 + index] = text.charCodeAt(index);
    if (seen >= 0x80) break;
    bytes[at] = length;
    at += 1 + length;
  }
  out.length = at;
  return from;
}

/** Writes short text, and says whether it was ASCII. If not, the caller must drop what was written. */
function copyAscii(out: Writer, text: string): boolean {
  const { length } = text;
  const start = out.reserve(length + 1);
  const { bytes } = out;
  let seen = 0;
  bytes[start] = length;
  for (let index = 0; index < length; index++) seen |= bytes[start + 1 + index] = text.charCodeAt(index);
  return seen < 0x80;
}

/**
 * Writes text with one native call, by guessing from its length how many bytes its size will take. Says whether the guess
 * held and the text is well-formed. If not, the caller must drop what was written.
 */
function encodeInPlace(out: Writer, text: string): boolean {
  const { length } = text;
  if (length > RUN_BYTES) return false;
  const prefix = length < 0x80 ? 1 : 2;
  // With room for the worst case, text that is not ASCII shows by its size.
  const start = out.reserve(prefix + length * 3);
  const { bytes } = out;
  const size = writeText(bytes, text, start + prefix, length * 3);
  out.length = start + prefix + size;
  bytes[start] = prefix === 1 ? size : size | 0x80;
  if (prefix === 2) bytes[start + 1] = size >> 7;
  const fitsPrefix = size < 0x80 || (prefix === 2 && size < 0x4000);
  return fitsPrefix && (size === length || text.isWellFormed());
}

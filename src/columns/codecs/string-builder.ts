// Builds a String column: for each value a length, and that many bytes.
import { SHORT_TEXT, Writer, writeText } from '../../wire/index.js';
import type { Builder } from '../codec.js';
import { pushElement } from './element.js';
import type { WriteValue } from './fixed-width.js';
import { cachedView } from './plain-text.js';
import { RUN_BYTES, skipStrings } from './string-reader.js';

/** Up to this length, copying bytes in JavaScript is faster than a native call. */
const SHORT_BYTES = 192;

/** Builds a String column. */
export class StringBuilder implements Builder {
  readonly pushPlain: Builder['pushPlain'];
  readonly #out = new Writer();
  readonly #write: WriteValue;
  readonly #takesUtf8: boolean;
  /** Joined texts that are not all ASCII must be encoded again one by one, so after that the block joins no more. */
  #isAscii: boolean = true;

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

  /**
   * Encoding a short text with a native call costs several times as much as the copy itself. So texts are joined, each
   * after a character whose code is its length, and one call encodes them all. For ASCII, that gives the column's bytes.
   */
  pushRun(values: unknown[], count: number): void {
    const out = this.#out;
    for (let from = 0; from < count;) {
      let [end, joined] = [from, ''];
      const first = values[from];
      if (this.#isAscii && this.#takesUtf8 && typeof first === 'string' && first.length > SHORT_TEXT) {
        for (let text; end < count && typeof (text = values[end]) === 'string' && text.length < 0x80; end++)
          joined = joined + String.fromCharCode(text.length) + text;
        const start = out.reserve(joined.length * 3);
        this.#isAscii = writeText(out.bytes, joined, start, joined.length * 3) === joined.length;
        out.length = this.#isAscii ? start + joined.length : start;
      }
      if (end > from && this.#isAscii) from = end;
      else if (typeof first === 'string') this.push(values[from++]);
      else pushElement(this, values[from++], false);
    }
  }

  pushDefault(): void {
    this.#out.uint8(0);
  }

  truncate(count: number): void {
    this.#out.length = skipStrings(this.#out.bytes, 0, count);
  }

  writeData(out: Writer): void {
    this.#out.moveTo(out);
    this.#isAscii = true;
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

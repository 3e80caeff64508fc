// Builds a String column: for each value a length, and that many bytes.
import { SHORT_TEXT, Writer, writeText } from '../../wire/index.js';
import type { Builder } from '../codec.js';
import type { WriteValue } from './fixed-width.js';
import { cachedView } from './plain-text.js';
import { RUN_BYTES, skipStrings } from './string-reader.js';

/** Up to this length, copying bytes in JavaScript is faster than a native call. */
const SHORT_BYTES = 192;

/**
 * Encoding a short text with a native call costs several times as much as the copy itself. So texts are joined into one
 * string, the run, each after a character whose code is its length, and one call encodes them all. If the run is all
 * ASCII, the result is exactly the bytes of the column.
 */
export class StringBuilder implements Builder {
  readonly pushPlain: Builder['pushPlain'];
  readonly #out = new Writer();
  readonly #write: WriteValue;
  readonly #takesUtf8: boolean;
  #run: string = '';
  /** A run that is not all ASCII must be encoded again text by text, so after one such run the block uses no more. */
  #isAscii: boolean = true;

  /** `write` can write any value. With `takesUtf8`, well-formed text bypasses it and is encoded here. */
  constructor(write: WriteValue, takesUtf8: boolean) {
    this.#write = write;
    this.#takesUtf8 = takesUtf8;
    this.pushPlain = takesUtf8 ? (bytes, start, end) => copyString(this.#flushed(), bytes, start, end) : undefined;
  }

  get size(): number {
    return this.#out.length + this.#run.length;
  }

  push(value: unknown): void {
    if (typeof value !== 'string' || !this.#takesUtf8) return this.#write(this.#flushed(), value);
    const { length } = value;
    if ((length > SHORT_TEXT || this.#run.length > 0) && length < 0x80 && this.#isAscii && value.isWellFormed()) {
      this.#run = this.#run + String.fromCharCode(length) + value;
      if (this.#run.length >= RUN_BYTES) this.#flush();
    } else {
      this.#pushAlone(value);
    }
  }

  pushDefault(): void {
    if (this.#run.length > 0) this.push('');
    else this.#out.uint8(0);
  }

  truncate(count: number): void {
    const out = this.#flushed();
    out.length = skipStrings(out.bytes, 0, count);
  }

  writeData(out: Writer): void {
    this.#flushed().moveTo(out);
    this.#isAscii = true;
  }

  #pushAlone(text: string): void {
    const out = this.#flushed();
    const start = out.length;
    if (text.length <= SHORT_TEXT ? copyAscii(out, text) : encodeInPlace(out, text)) return;
    out.length = start;
    this.#write(out, text);
  }

  #flushed(): Writer {
    if (this.#run.length > 0) this.#flush();
    return this.#out;
  }

  #flush(): void {
    const [run, out] = [this.#run, this.#out];
    this.#run = '';
    const at = out.reserve(run.length * 3);
    this.#isAscii = writeText(out.bytes, run, at, run.length * 3) === run.length;
    out.length = this.#isAscii ? at + run.length : at;
    if (this.#isAscii) return;
    for (let start = 0, end; start < run.length; start = end) {
      end = start + 1 + run.charCodeAt(start);
      this.#pushAlone(run.slice(start + 1, end));
    }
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

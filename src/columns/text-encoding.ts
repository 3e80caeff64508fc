import { constants, isUtf8 } from 'node:buffer';
import { invalidValue, show, UsageError } from '../errors/index.js';
import { memoize, PACKAGES } from '../runtime/index.js';

/** Turns text into bytes and back, and never loses a character on the way. */
export interface TextEncoding {
  /** Whether bytes below 0x80 are always the ASCII characters, which allows the fast paths. */
  readonly extendsAscii: boolean;
  /** The text, or nothing if the bytes are not valid in the encoding. */
  decode(bytes: Buffer, start: number, end: number): string | undefined;
  /** The bytes, or a `ConversionError` if the encoding cannot hold the text. */
  encode(text: string): Buffer;
}

/** The default encoding, and the only one of names, Enum labels and JSON. */
export const UTF8: TextEncoding = {
  extendsAscii: true,
  decode(bytes, start, end) {
    if (end - start > constants.MAX_STRING_LENGTH) return undefined;
    const text = bytes.toString('utf8', start, end);
    // Invalid bytes become U+FFFD, which valid text may hold too.
    return text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end)) ? undefined : text;
  },
  encode: (text) => Buffer.from(checkWellFormed(text)),
};

/** The encoding of this name, or a `UsageError`. */
export const textEncoding: (name: string) => TextEncoding = memoize(50, (name) =>
  /^utf-?8$/i.test(name) ? UTF8 : legacyEncoding(name),
);

/** Gives `text` back unless UTF-8 would change it. */
export function checkWellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  const advice = "To store U+FFFD in its place, set illFormedText: 'replace'";
  throw invalidValue(
    text,
    'UTF-8',
    `it holds half a surrogate pair, as text does that was cut inside an emoji. ${advice}`,
  );
}

/** The text with U+FFFD for each half of a surrogate pair that stands alone. */
export function replaceIllFormed(text: string): string {
  return text.toWellFormed();
}

/** A copy that does not keep the reader's buffer alive. */
export function copyBytes(bytes: Buffer, start: number, end: number): Buffer {
  return Buffer.from(bytes.subarray(start, end));
}

function legacyEncoding(name: string): TextEncoding {
  // Loaded on first use: its tables are large, and most users never need them.
  const iconv = PACKAGES.iconv();
  // iconv-lite also lists base64 and hex, which are not character sets.
  if (typeof name !== 'string' || /^(base64|hex)$/i.test(name) || !iconv.encodingExists(name)) {
    throw new UsageError(`Unknown stringEncoding ${show(name)}. Use a name that iconv-lite knows, such as 'cp1251'.`);
  }
  const decode = (bytes: Buffer): string => iconv.decode(bytes, name, { stripBOM: false });
  const encode = (text: string): Buffer => iconv.encode(text, name, { addBOM: false });
  const ascii = Buffer.from(Array.from({ length: 0x80 }, (_, byte) => byte));
  const isSingleByte = decode(Buffer.from([0x41])) === 'A' && encode('\uFFFD').length === 1;
  // iconv-lite replaces what it cannot convert, so each result is converted back and compared.
  return {
    extendsAscii: decode(ascii) === ascii.toString() && encode(ascii.toString()).equals(ascii),
    decode(bytes, start, end) {
      const part = bytes.subarray(start, end);
      const text = decode(part);
      return encode(text).equals(part) && !(isSingleByte && text.includes('\uFFFD')) ? text : undefined;
    },
    encode(text) {
      const bytes = encode(text);
      if (decode(bytes) === text && !(isSingleByte && text.includes('\uFFFD'))) return bytes;
      const missing = [...text].find((character) => decode(encode(character)) !== character) ?? '\uFFFD';
      throw invalidValue(text, `the encoding ${name}`, `it has no ${show(missing)}`);
    },
  };
}

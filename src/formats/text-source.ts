// The text of a file, in whatever encoding it has. Bytes that are not valid in it are an error, never U+FFFD.
import { isAscii, isUtf8 } from 'node:buffer';
import { show, UsageError } from '../errors/index.js';
import { PACKAGES } from '../runtime/index.js';
import { FileError } from './file-error.js';
import { type Input, peek } from './input.js';
import { MAX_ROW_LENGTH, type ReadOptions } from './options.js';

const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'UTF-8'],
  ['fffe0000', 'UTF-32LE'],
  ['0000feff', 'UTF-32BE'],
  ['fffe', 'UTF-16LE'],
  ['feff', 'UTF-16BE'],
];
const PIECE_LENGTH = 2 ** 12;

interface Piece {
  text: string;
  /** The same as UTF-8, if the file has it so. */
  bytes?: Buffer;
}

/** Gives the text of a chunk, up to any bad byte. At the end it is called with none. */
type Decoder = (chunk?: Buffer) => Piece & { isValid: boolean };

/** A window on a file's text. A parser takes whole rows from its start, and then asks for more. */
export class TextSource {
  readonly file: string;
  /** What has been read and not taken. */
  text: string = '';
  /** `text` as UTF-8, if that is at hand. */
  bytes: Buffer | undefined;
  /** The line on which `text` begins. */
  line: number = 1;
  /** Whether `text` reaches to the end of the file. */
  isLast: boolean = false;
  readonly #maxRowLength: number;
  readonly #pieces: AsyncIterator<Piece>;

  constructor(input: Input, options: ReadOptions) {
    this.file = input.file;
    this.#maxRowLength = options.maxRowLength ?? MAX_ROW_LENGTH;
    this.#pieces = this.#decode(input, options.encoding);
  }

  /** Reads on until there is `length` of text. By default that at least doubles it, so a long row is parsed few times. */
  async fill(length: number = Math.max(PIECE_LENGTH, this.text.length * 2)): Promise<void> {
    const pieces = this.text ? [this.text] : [];
    for (let total = this.text.length; total < length && !this.isLast;) {
      const step = await this.#pieces.next();
      this.isLast = step.done === true;
      if (step.done) break;
      const { text, bytes } = step.value;
      this.bytes = total === 0 ? bytes : undefined;
      pieces.push(text);
      total += text.length;
      this.text += text;
    }
    // `join` gives a flat string. One that was built with `+=` is a rope in V8, whose characters are slower to read.
    this.text = pieces.join('');
  }

  /** Drops the text that was parsed. `line` is the one on which the rest begins. */
  skip(length: number, line: number): void {
    this.text = this.text.slice(length);
    this.bytes = undefined;
    this.line = line;
  }

  /** The same, where all that is left is the start of one row. Throws if that is too long. */
  take(length: number, line: number): void {
    this.skip(length, line);
    if (this.text.length <= this.#maxRowLength) return;
    throw this.error(
      `This row is longer than ${this.#maxRowLength} characters. If no quote or bracket is left open, raise maxRowLength.`,
    );
  }

  /** An error at a line: by default, where `text` begins. */
  error(problem: string, line: number = this.line): FileError {
    return new FileError(problem, { file: this.file, line });
  }

  async *#decode(input: Input, named: string | undefined): AsyncIterator<Piece> {
    const [head, chunks] = await peek(input.textBytes(), 64);
    const encoding = (input.encoding = detectEncoding(head, named));
    const decode = /^utf-?8$/i.test(encoding) ? utf8Decoder() : iconvDecoder(encoding);
    let isFirst = true;
    const checked = ({ text, bytes, isValid }: ReturnType<Decoder>): Piece => {
      if (isFirst && text) [text, bytes, isFirst] = [text.replace(/^\uFEFF+/, ''), undefined, false];
      if (isValid) return { text, bytes };
      const advice = "Name the file's encoding, such as encoding: 'windows-1252' for Excel in Western Europe.";
      throw this.error(`The text is not valid ${encoding}. ${advice}`, this.line + countLineEnds(this.text + text));
    };
    for await (const chunk of chunks) yield checked(decode(chunk));
    yield checked(decode());
  }
}

/** How many line ends the text has: LF, CRLF or CR. */
export function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

function detectEncoding(head: Buffer, named: string | undefined): string {
  const hex = head.toString('hex', 0, 8);
  const known = MARKS.find(([mark]) => hex.startsWith(mark))?.[1] ?? named;
  if (known !== undefined) return known;
  // Without a mark, UTF-16 shows by the zero half of each Latin letter.
  if (/^((?!00)..00){3}/.test(hex)) return 'UTF-16LE';
  return /^(00(?!00)..){3}/.test(hex) ? 'UTF-16BE' : 'UTF-8';
}

function utf8Decoder(): Decoder {
  let rest: Buffer = Buffer.alloc(0);
  return (chunk) => {
    const all = chunk ? Buffer.concat([rest, chunk]) : rest;
    // Cut after the last line feed where there is one, so that the parser seldom has a partial row to join to the next piece.
    const bytes = chunk ? all.subarray(0, all.lastIndexOf(0x0a) + 1 || wholeCharacters(all)) : all;
    rest = all.subarray(bytes.length);
    if (isAscii(bytes)) return { text: bytes.toString('latin1'), bytes, isValid: true };
    return isUtf8(bytes) ? { text: bytes.toString(), bytes, isValid: true } : upToFault(bytes.toString());
  };
}

/** The length without a last character that lacks some of its bytes. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]!;
    if (byte >= 0xc0) return Math.clz32(~byte << 24) > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

function iconvDecoder(encoding: string): Decoder {
  const iconv = PACKAGES.iconv();
  if (/^(base64|hex)$/i.test(encoding) || !iconv.encodingExists(encoding))
    throw new UsageError(
      `Unknown encoding ${show(encoding)}. Use a name that iconv-lite knows, such as 'windows-1252'.`,
    );
  const decoder = iconv.getDecoder(encoding);
  // In a Unicode file U+FFFD may be meant, and half a surrogate pair is refused when it is stored.
  const isUnicode = /^(utf|ucs)/i.test(encoding);
  let length = 0;
  return (chunk) => {
    length += chunk?.length ?? 0;
    const text = (chunk ? decoder.write(chunk) : decoder.end()) ?? '';
    return isUnicode ? { text, isValid: chunk !== undefined || length % 2 === 0 } : upToFault(text);
  };
}

function upToFault(text: string): ReturnType<Decoder> {
  const at = text.indexOf('\uFFFD');
  return { text: at < 0 ? text : text.slice(0, at), isValid: at < 0 };
}

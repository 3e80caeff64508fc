import { invalidValue } from '../../errors/index.js';
import { type Reader, asDataView, VIEW_MARGIN, type Writer, writeText } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec } from '../codecs/fixed-width.js';
import { printQuote, cachedView } from '../codecs/plain-text.js';
import { RUN_BYTES } from '../codecs/string-reader.js';
import type { CodecContext } from '../context.js';
import type { Families } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';
import { isBytes } from '../values/kind.js';

const TEXT_LENGTH = 36;
const RUN_VALUES = Math.floor(RUN_BYTES / TEXT_LENGTH);
const DASH = 0x2d;
const HEX_DIGITS = '0123456789abcdefABCDEF';
/** The byte that two digits stand for, by their character codes as a big-endian UInt16. Negative for other characters. */
const BYTE_OF_DIGITS = new Int16Array(2 ** 16).fill(-1);
for (const high of HEX_DIGITS)
  for (const low of HEX_DIGITS)
    BYTE_OF_DIGITS[(high.charCodeAt(0) << 8) | low.charCodeAt(0)] = parseInt(high + low, 16);
/** Where the text has the four digits of each two bytes of the wire. */
const GROUP_POSITIONS = Uint8Array.of(14, 9, 4, 0, 32, 28, 24, 19);

// The dashes are filled in once: only digits are ever written over them.
const runBytes = Buffer.alloc(RUN_VALUES * TEXT_LENGTH + VIEW_MARGIN, DASH);
const runView = asDataView(runBytes);
const textBytes = Buffer.alloc(TEXT_LENGTH + VIEW_MARGIN);

/** UUID. */
export const UUID_FAMILIES: Families = {
  UUID: {
    codes: { 0x1d: [] },
    define: () => ({ kind: 'uuid', example: '00000000-0000-0000-0000-000000000001', createCodec: uuidCodec }),
  },
};

function uuidCodec(context: CodecContext): Codec {
  return fixedWidthCodec({
    typeScript: readAs('string'),
    width: 16,
    read: readUuids,
    write(out, value) {
      if (typeof value === 'string') writeUuid(out, value);
      else if (context.converts && isBytes(value) && value.length === 16) writeBytes(out, value);
      else writeUuid(out, scalarForm(value, context) ?? value);
    },
    parsePlain,
    printer(input, start, { word }) {
      return ({ bytes, view }, at, row) => {
        const to = printQuote(view, at, word);
        printDigits(input.view, start + row * 16, view, to);
        bytes[to + 8] = bytes[to + 13] = bytes[to + 18] = bytes[to + 23] = DASH;
        return printQuote(view, to + TEXT_LENGTH, word);
      };
    },
  });
}

function readUuids({ view }: Reader, at: number, count: number): string[] {
  const values = new Array<string>(count);
  for (let first = 0; first < count; first += RUN_VALUES) {
    const size = Math.min(RUN_VALUES, count - first);
    for (let to = 0; to < size * TEXT_LENGTH; to += TEXT_LENGTH, at += 16) printDigits(view, at, runView, to);
    const run = runBytes.toString('latin1', 0, size * TEXT_LENGTH);
    for (let row = 0; row < size; row++) {
      values[first + row] = run.substring(row * TEXT_LENGTH, (row + 1) * TEXT_LENGTH);
    }
  }
  return values;
}

/** The wire has two halves, each with its bytes reversed. */
function printDigits(view: DataView, at: number, text: DataView, to: number): void {
  text.setInt32(to, toDigits(view.getUint16(at + 6, true)));
  text.setInt32(to + 4, toDigits(view.getUint16(at + 4, true)));
  text.setInt32(to + 9, toDigits(view.getUint16(at + 2, true)));
  text.setInt32(to + 14, toDigits(view.getUint16(at, true)));
  text.setInt32(to + 19, toDigits(view.getUint16(at + 14, true)));
  text.setInt32(to + 24, toDigits(view.getUint16(at + 12, true)));
  text.setInt32(to + 28, toDigits(view.getUint16(at + 10, true)));
  text.setInt32(to + 32, toDigits(view.getUint16(at + 8, true)));
}

/** The four hex digits of 16 bits, as the four bytes of an integer. All are worked out at once, with no table. */
function toDigits(bits: number): number {
  const pairs = (bits | (bits << 8)) & 0x00ff00ff;
  const nibbles = (pairs | (pairs << 4)) & 0x0f0f0f0f;
  const isLetter = ((nibbles + 0x06060606) >> 4) & 0x01010101;
  return (nibbles + 0x30303030 + Math.imul(isLetter, 0x27)) | 0;
}

function writeUuid(out: Writer, value: unknown): void {
  if (typeof value === 'string' && value.length === TEXT_LENGTH) {
    // One native call is faster than 36 of charCodeAt.
    if (parsePlain(out, textBytes, 0, writeText(textBytes, value, 0, TEXT_LENGTH))) return;
  } else if (typeof value === 'string' && /^[\da-f]{32}$/i.test(value)) {
    return writeUuid(out, value.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'));
  }
  throw invalidValue(value, 'UUID', "expected text such as '61f0c404-5cb3-11e7-907b-a6006ad3dba0'");
}

/** Takes the bytes in the order of the text. */
function writeBytes(out: Writer, bytes: Uint8Array): void {
  const at = out.reserve(16);
  const { view } = out;
  for (let from = 0; from < 16; from += 4) {
    const word = (bytes[from]! << 24) | (bytes[from + 1]! << 16) | (bytes[from + 2]! << 8) | bytes[from + 3]!;
    view.setInt32(at + (from ^ 4), word, true);
  }
}

function parsePlain(out: Writer, text: Buffer, from: number, end: number): boolean {
  const hasDashes =
    text[from + 8] === DASH && text[from + 13] === DASH && text[from + 18] === DASH && text[from + 23] === DASH;
  if (end - from !== TEXT_LENGTH || !hasDashes) return false;
  const at = out.reserve(16);
  const digits = cachedView(text);
  const { view } = out;
  // Any wrong character makes this negative.
  let signs = 0;
  for (let word = 0; word < 4; word++) {
    const low = readGroup(digits, from + GROUP_POSITIONS[word * 2]!);
    const high = readGroup(digits, from + GROUP_POSITIONS[word * 2 + 1]!);
    view.setInt32(at + word * 4, (high << 16) | low, true);
    signs |= low | high;
  }
  if (signs < 0) out.length = at;
  return signs >= 0;
}

/** The 16 bits that four hex digits stand for. Negative for other characters. */
function readGroup(digits: DataView, at: number): number {
  return (BYTE_OF_DIGITS[digits.getUint16(at)]! << 8) | BYTE_OF_DIGITS[digits.getUint16(at + 2)]!;
}

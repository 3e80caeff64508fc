import { misfit } from '../../errors/index.js';
import { type Reader, viewOf, type Writer, writeText } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';
import type { DataType } from '../types/data-type.js';
import { scalarForm } from '../values/json-form.js';
import { fixedWidthCodec } from './leaf.js';
import { RUN_BYTES } from './string-reader.js';

const TEXT_LENGTH = 36;
const RUN_VALUES = Math.floor(RUN_BYTES / TEXT_LENGTH);
const DASH = 0x2d;
const HEX_DIGITS = '0123456789abcdefABCDEF';
/** The byte that two digits stand for, by their character codes as a big-endian UInt16. Negative for other characters. */
const BYTE_OF_DIGITS = new Int16Array(2 ** 16).fill(-1);
for (const high of HEX_DIGITS)
  for (const low of HEX_DIGITS)
    BYTE_OF_DIGITS[(high.charCodeAt(0) << 8) | low.charCodeAt(0)] = parseInt(high + low, 16);

// The dashes are filled in once: only digits are ever written over them.
const runBytes = Buffer.alloc(RUN_VALUES * TEXT_LENGTH, DASH);
const runView = viewOf(runBytes);
const textBytes = Buffer.alloc(TEXT_LENGTH);
const textView = viewOf(textBytes);

/** UUID. */
export function uuidCodec(_: DataType, context: CodecContext): Codec {
  return fixedWidthCodec({
    width: 16,
    read: readUuids,
    write: (out, value) => writeUuid(out, typeof value === 'string' ? value : (scalarForm(value, context) ?? value)),
  });
}

function readUuids({ view }: Reader, at: number, count: number): string[] {
  const values = new Array<string>(count);
  const text = runView;
  for (let first = 0; first < count; first += RUN_VALUES) {
    const size = Math.min(RUN_VALUES, count - first);
    for (let to = 0; to < size * TEXT_LENGTH; to += TEXT_LENGTH, at += 16) {
      // The wire has two halves, each with its bytes reversed.
      text.setInt32(to, toDigits(view.getUint16(at + 6, true)));
      text.setInt32(to + 4, toDigits(view.getUint16(at + 4, true)));
      text.setInt32(to + 9, toDigits(view.getUint16(at + 2, true)));
      text.setInt32(to + 14, toDigits(view.getUint16(at, true)));
      text.setInt32(to + 19, toDigits(view.getUint16(at + 14, true)));
      text.setInt32(to + 24, toDigits(view.getUint16(at + 12, true)));
      text.setInt32(to + 28, toDigits(view.getUint16(at + 10, true)));
      text.setInt32(to + 32, toDigits(view.getUint16(at + 8, true)));
    }
    const run = runBytes.toString('latin1', 0, size * TEXT_LENGTH);
    for (let row = 0; row < size; row++) {
      values[first + row] = run.substring(row * TEXT_LENGTH, (row + 1) * TEXT_LENGTH);
    }
  }
  return values;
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
    const at = out.reserve(16);
    const text = textView;
    // One native call is faster than 36 of charCodeAt. Any wrong character makes `signs` negative.
    const isWhole = writeText(textBytes, value, 0, TEXT_LENGTH) === TEXT_LENGTH;
    const hasDashes =
      text.getUint8(8) === DASH &&
      text.getUint8(13) === DASH &&
      text.getUint8(18) === DASH &&
      text.getUint8(23) === DASH;
    const { view } = out;
    const signs =
      copyDigits(view, at, 14, 9) |
      copyDigits(view, at + 4, 4, 0) |
      copyDigits(view, at + 8, 32, 28) |
      copyDigits(view, at + 12, 24, 19);
    if (isWhole && hasDashes && signs >= 0) return;
  } else if (typeof value === 'string' && /^[\da-f]{32}$/i.test(value)) {
    return writeUuid(out, value.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'));
  }
  throw misfit(value, 'UUID', "expected text such as '61f0c404-5cb3-11e7-907b-a6006ad3dba0'");
}

/** Writes the two groups of four digits at these places of the text as a UInt32. Gives a negative number if one is wrong. */
function copyDigits(view: DataView, at: number, lowAt: number, highAt: number): number {
  const low = (BYTE_OF_DIGITS[textView.getUint16(lowAt)]! << 8) | BYTE_OF_DIGITS[textView.getUint16(lowAt + 2)]!;
  const high = (BYTE_OF_DIGITS[textView.getUint16(highAt)]! << 8) | BYTE_OF_DIGITS[textView.getUint16(highAt + 2)]!;
  view.setInt32(at, low | (high << 16), true);
  return low | high;
}

import { misfit } from '../../errors/index.js';
import { type Reader, viewOf, type Writer } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';
import type { DataType } from '../types/data-type.js';
import { scalarForm } from '../values/json-form.js';
import { fixedWidthCodec } from './leaf.js';
import { RUN_BYTES } from './string.js';

const TEXT_LENGTH = 36;
const RUN_VALUES = Math.floor(RUN_BYTES / TEXT_LENGTH);
const DASH = 0x2d;
/** Where each byte's two digits stand in the text. */
const DIGITS_AT = Uint8Array.of(16, 14, 11, 9, 6, 4, 2, 0, 34, 32, 30, 28, 26, 24, 21, 19);

/** A digit's value by its character code; negative for other characters. */
const HEX_VALUES = Int8Array.from({ length: 256 }, (_, code) =>
  /[\da-f]/i.test(String.fromCharCode(code)) ? parseInt(String.fromCharCode(code), 16) : -1,
);

// The dashes are filled in once: only digits are ever written over them.
const runBytes = Buffer.alloc(RUN_VALUES * TEXT_LENGTH, DASH);
const runView = viewOf(runBytes);
const textBytes = Buffer.alloc(TEXT_LENGTH);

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
    const { bytes } = out;
    const text = textBytes;
    const digitsAt = DIGITS_AT;
    const hexValues = HEX_VALUES;
    // One native call is faster than 36 of charCodeAt. Any wrong character makes `signs` negative.
    const isWhole = text.write(value) === TEXT_LENGTH;
    let signs = isWhole && text[8] === DASH && text[13] === DASH && text[18] === DASH && text[23] === DASH ? 0 : -1;
    for (let byte = 0; byte < 16; byte++) {
      const pair = (hexValues[text[digitsAt[byte]!]!]! << 4) | hexValues[text[digitsAt[byte]! + 1]!]!;
      signs |= pair;
      bytes[at + byte] = pair;
    }
    if (signs >= 0) return;
  } else if (typeof value === 'string' && /^[\da-f]{32}$/i.test(value)) {
    return writeUuid(out, value.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'));
  }
  throw misfit(value, 'UUID', "expected text such as '61f0c404-5cb3-11e7-907b-a6006ad3dba0'");
}

import { misfit } from '../../errors/index.js';
import { type Reader, viewOf, type Writer } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec } from './leaf.js';
import { RUN_BYTES } from './string.js';

const TEXT_LENGTH = 36;
const RUN_VALUES = Math.floor(RUN_BYTES / TEXT_LENGTH);
const DASH = 0x2d;
/** Where each byte's two digits stand in the text. The wire has two halves, each with its bytes reversed. */
const DIGITS_AT = Uint8Array.of(16, 14, 11, 9, 6, 4, 2, 0, 34, 32, 30, 28, 26, 24, 21, 19);

const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16LE(),
);
/** A digit's value by its character code; negative for other characters. */
const HEX_VALUES = Int8Array.from({ length: 128 }, (_, code) =>
  /[\da-f]/i.test(String.fromCharCode(code)) ? parseInt(String.fromCharCode(code), 16) : -1,
);

// The dashes are filled in once: only digits are ever written over them.
const runBytes = Buffer.alloc(RUN_VALUES * TEXT_LENGTH, DASH);
const runView = viewOf(runBytes);

/** UUID. */
export function uuidCodec(): Codec {
  return fixedWidthCodec({ width: 16, read: readUuids, write: writeUuid });
}

function readUuids({ bytes }: Reader, at: number, count: number): string[] {
  const values = new Array<string>(count);
  for (let first = 0; first < count; first += RUN_VALUES) {
    const size = Math.min(RUN_VALUES, count - first);
    for (let text = 0; text < size * TEXT_LENGTH; text += TEXT_LENGTH, at += 16) {
      for (let byte = 0; byte < 16; byte++)
        runView.setUint16(text + DIGITS_AT[byte]!, HEX_PAIRS[bytes[at + byte]!]!, true);
    }
    const run = runBytes.toString('latin1', 0, size * TEXT_LENGTH);
    for (let row = 0; row < size; row++)
      values[first + row] = run.substring(row * TEXT_LENGTH, (row + 1) * TEXT_LENGTH);
  }
  return values;
}

function writeUuid(out: Writer, value: unknown): void {
  if (typeof value === 'string' && value.length === TEXT_LENGTH && hasDashes(value)) {
    const at = out.reserve(16);
    const { bytes } = out;
    let signs = 0;
    for (let byte = 0; byte < 16; byte++) {
      const high = value.charCodeAt(DIGITS_AT[byte]!);
      const low = value.charCodeAt(DIGITS_AT[byte]! + 1);
      const pair = (HEX_VALUES[high & 0x7f]! << 4) | HEX_VALUES[low & 0x7f]!;
      signs |= pair | (0x7f - (high | low));
      bytes[at + byte] = pair;
    }
    if (signs >= 0) return;
  } else if (typeof value === 'string' && /^[\da-f]{32}$/i.test(value)) {
    return writeUuid(out, value.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'));
  }
  throw misfit(value, 'UUID', "expected text such as '61f0c404-5cb3-11e7-907b-a6006ad3dba0'");
}

function hasDashes(text: string): boolean {
  return text[8] === '-' && text[13] === '-' && text[18] === '-' && text[23] === '-';
}

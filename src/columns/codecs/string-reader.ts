// Reads a String column: for each value a length, and that many bytes.
import type { Reader } from '../../wire/index.js';
import type { ColumnParser } from '../codec.js';
import { copyBytes, type TextEncoding } from '../text-encoding.js';
import { printText } from './plain-text.js';

/**
 * Many values are decoded as one string, a run, and sliced from it, which saves a native call for each. Runs are small
 * because a slice keeps its whole run in memory.
 */
export const RUN_BYTES = 8192;
/** Only the position of every 32nd value is noted, since noting all would take much new memory for every block. */
const MARK_BITS = 5;
const MARK_MASK = (1 << MARK_BITS) - 1;

/** Gives text in this encoding, and bytes where that fails or there is none. */
export function stringParser(encoding: TextEncoding | undefined): ColumnParser {
  return function* (input, rows) {
    // Each value takes a byte at least, so a damaged row count cannot make the array below huge.
    yield* input.need(rows);
    const marks = new Int32Array((rows >> MARK_BITS) + 1);
    for (let row = 0; (row = scanArrived(input, marks, row, rows)) < rows; row++) {
      yield* input.skip(yield* input.count('bytes in a string'));
    }
    const limit = input.position;
    let [nextRow, nextAt] = [-1, 0];
    /** Gives where a row's bytes begin, and leaves their end in `nextAt`. Rows are usually asked for in order, which needs no search. */
    const seek = (row: number): number => {
      const { bytes } = input;
      const at = row === nextRow ? nextAt : skipStrings(bytes, marks[row >> MARK_BITS]!, row & MARK_MASK);
      const first = bytes[at]!;
      const from = first < 0x80 ? at + 1 : afterLength(bytes, at);
      nextAt = from + (first < 0x80 ? first : lengthAt(bytes, at));
      nextRow = row + 1;
      return from;
    };
    return {
      writeRow(out, row) {
        const at = seek(row);
        out.varint(nextAt - at);
        out.copy(input.bytes, at, nextAt - at);
      },
      slice(start, end) {
        const at = skipStrings(input.bytes, marks[start >> MARK_BITS]!, start & MARK_MASK);
        if (!encoding?.extendsAscii) return decodeEach(input.bytes, at, end - start, encoding);
        return decodeInRuns(input, at, end - start, marks[(end + MARK_MASK) >> MARK_BITS] ?? limit, encoding);
      },
      printer({ text }) {
        if (!encoding?.extendsAscii) return undefined;
        return (out, at, row) => printText(out, at, text, input.view, seek(row), nextAt);
      },
    };
  };
}

/** The position after `count` values. */
export function skipStrings(bytes: Buffer, at: number, count: number): number {
  for (; count > 0; count--) at = afterLength(bytes, at) + lengthAt(bytes, at);
  return at;
}

/** Passes over values for as long as they are short and have arrived. Gives the row that it stopped at, and has marked it. */
function scanArrived(input: Reader, marks: Int32Array, row: number, rows: number): number {
  const { bytes, end } = input;
  let at = input.position;
  for (; ; row++) {
    if ((row & MARK_MASK) === 0) marks[row >> MARK_BITS] = at;
    if (row === rows || at + 1 >= end) break;
    const first = bytes[at]!;
    let next = at + 1 + first;
    if (first >= 0x80) {
      const second = bytes[at + 1]!;
      if (second >= 0x80) break;
      next = at + 2 + ((first & 0x7f) | (second << 7));
    }
    if (next > end) break;
    at = next;
  }
  input.position = at;
  return row;
}

function afterLength(bytes: Buffer, at: number): number {
  while (bytes[at]! >= 0x80) at++;
  return at + 1;
}

/** The length of the value at a position. The parser has checked that no length is above 2^30. */
function lengthAt(bytes: Buffer, at: number): number {
  let length = 0;
  for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) length |= ((byte = bytes[at++]!) & 0x7f) << shift;
  return length;
}

function decodeEach(bytes: Buffer, at: number, count: number, encoding: TextEncoding | undefined): unknown[] {
  const values = new Array<string | Buffer>(count);
  for (let row = 0; row < count; row++) {
    const from = afterLength(bytes, at);
    at = from + lengthAt(bytes, at);
    values[row] = encoding?.decode(bytes, from, at) ?? copyBytes(bytes, from, at);
  }
  return values;
}

/** The fast path of {@link decodeEach}: ASCII values are sliced from a run, and only the others are decoded. */
function decodeInRuns(input: Reader, at: number, count: number, limit: number, encoding: TextEncoding): unknown[] {
  const { bytes } = input;
  const values = new Array<string | Buffer>(count);
  let run = '';
  let runStart = 0;
  let runEnd = 0;
  let asciiEnd = 0;
  for (let row = 0; row < count; row++) {
    const first = bytes[at]!;
    const from = first < 0x80 ? at + 1 : afterLength(bytes, at);
    at = from + (first < 0x80 ? first : lengthAt(bytes, at));
    if (asciiEnd < from) asciiEnd = findNonAscii(input, from, limit);
    if (at > asciiEnd || at - from > RUN_BYTES) {
      values[row] = encoding.decode(bytes, from, at) ?? copyBytes(bytes, from, at);
      continue;
    }
    if (at > runEnd) {
      runStart = from;
      runEnd = Math.min(from + RUN_BYTES, limit);
      run = bytes.toString('latin1', runStart, runEnd);
    }
    values[row] = run.substring(from - runStart, at - runStart);
  }
  return values;
}

function findNonAscii({ bytes, view }: Reader, at: number, limit: number): number {
  for (; at + 16 <= limit; at += 16) {
    const front = view.getInt32(at, true) | view.getInt32(at + 4, true);
    if ((front | view.getInt32(at + 8, true) | view.getInt32(at + 12, true)) & 0x80808080) break;
  }
  while (at < limit && bytes[at]! < 0x80) at++;
  return at;
}

import { misfit } from '../../errors/index.js';
import { LIMITS, type Reader, type Writer } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { type CodecContext, createContext } from '../context.js';
import { copyBytes, type TextEncoding, UTF8 } from '../text-encoding.js';
import { jsonText } from '../text/json-text.js';
import { jsonForm } from '../values/json-form.js';
import { isBytes, kindOf } from '../values/kind.js';
import { leafCodec, type WriteValue } from './leaf.js';

/** Text is decoded in runs and sliced, which saves a native call a value. A slice keeps its run alive: keep them small. */
export const RUN_BYTES = 8192;
/** Up to this length, copying characters in JavaScript is faster than a native call. */
const SHORT_TEXT = 20;

/** String: a length and that many bytes for each value. */
export function stringCodec(context: CodecContext, write: WriteValue = stringWriter(context)): Codec {
  const { encoding } = context;
  const asBytes = context.decode.string === 'bytes';
  return leafCodec(
    function* (input, rows) {
      // Each value takes a byte at least, so the array below is never larger than the data has earned.
      yield* input.need(rows);
      const bounds = new Int32Array(rows + 1);
      bounds[0] = input.position;
      for (let row = 0; (row = scanArrived(input, bounds, row)) < rows; bounds[++row] = input.position) {
        yield* input.skip(yield* input.count('bytes in a string'));
      }
      return {
        slice: (start, end) =>
          asBytes || !encoding.extendsAscii
            ? decodeEach(input.bytes, bounds, start, end, asBytes ? undefined : encoding)
            : decodeInRuns(input, bounds, start, end, encoding),
      };
    },
    { width: 1, endOf: endOfStrings, write },
  );
}

function stringWriter(context: CodecContext): WriteValue {
  const { encoding, wellFormed } = context;
  return (out, value) => {
    if (typeof value === 'string' && encoding === UTF8) return writeUtf8(out, value, wellFormed);
    const bytes = toBytes(value, 'String', context);
    if (bytes.length > LIMITS['bytes in a string']) throw misfit(value, 'String', 'it is longer than 1 GiB');
    out.string(bytes);
  };
}

/** String, read as UTF-8 whatever the options say. */
export const TEXT_CODEC: Codec = stringCodec(createContext({}, 'UTC'));

/** String, read as bytes whatever the options say. */
export const BYTES_CODEC: Codec = stringCodec(createContext({ decode: { string: 'bytes' } }, 'UTC'));

/** The bytes that a value of String or FixedString is stored as. */
export function toBytes(value: unknown, type: string, context: CodecContext): Uint8Array {
  const content = typeof value === 'string' || isBytes(value) || !context.converts ? value : toContent(value);
  if (typeof content === 'string') return context.encoding.encode(context.wellFormed(content));
  if (isBytes(content)) return content;
  const others = context.converts ? ', or a value that JSON can hold' : '';
  throw misfit(value, type, `expected a string or a Buffer${others}`);
}

/** The text of a value, as JSON spells it. Nothing for one that JSON would turn into `null` or drop. */
function toContent(value: unknown): unknown {
  const form = jsonForm(value);
  switch (kindOf(form)) {
    case 'string':
    case 'bytes':
      return form;
    case 'number':
      return Number.isFinite(form) ? String(form) : undefined;
    case 'date':
      return (form as Date).toJSON();
    case 'boolean':
    case 'bigint':
    case 'array':
    case 'map':
    case 'object':
      return jsonText(form);
    default:
      return undefined;
  }
}

function endOfStrings(bytes: Buffer, count: number): number {
  let at = 0;
  for (let row = 0; row < count; row++) {
    let size = 0;
    for (let weight = 1, byte = 0x80; byte >= 0x80; weight *= 0x80) size += ((byte = bytes[at++]!) & 0x7f) * weight;
    at += size;
  }
  return at;
}

/** Notes where values end, for as long as they are short and have arrived. Gives the row that it stopped at. */
function scanArrived(input: Reader, bounds: Int32Array, row: number): number {
  const { bytes, end } = input;
  const rows = bounds.length - 1;
  let at = input.position;
  while (row < rows && at + 1 < end) {
    const first = bytes[at]!;
    let next = at + 1 + first;
    if (first >= 0x80) {
      const second = bytes[at + 1]!;
      if (second >= 0x80) break;
      next = at + 2 + ((first & 0x7f) | (second << 7));
    }
    if (next > end) break;
    bounds[++row] = at = next;
  }
  input.position = at;
  return row;
}

function afterLength(bytes: Buffer, at: number): number {
  while (bytes[at]! >= 0x80) at++;
  return at + 1;
}

function decodeEach(bytes: Buffer, bounds: Int32Array, start: number, end: number, encoding?: TextEncoding): unknown[] {
  const values = new Array<string | Buffer>(end - start);
  for (let row = start; row < end; row++) {
    const [from, to] = [afterLength(bytes, bounds[row]!), bounds[row + 1]!];
    values[row - start] = encoding?.decode(bytes, from, to) ?? copyBytes(bytes, from, to);
  }
  return values;
}

/** The fast path of {@link decodeEach}: ASCII values are sliced from a run, and only the others are decoded. */
function decodeInRuns(
  input: Reader,
  bounds: Int32Array,
  start: number,
  end: number,
  encoding: TextEncoding,
): unknown[] {
  const { bytes } = input;
  const values = new Array<string | Buffer>(end - start);
  const limit = bounds[end]!;
  let run = '';
  let runStart = 0;
  let runEnd = 0;
  let asciiEnd = 0;
  for (let row = start; row < end; row++) {
    const from = afterLength(bytes, bounds[row]!);
    const to = bounds[row + 1]!;
    if (asciiEnd < from) asciiEnd = findNonAscii(input, from, limit);
    if (to > asciiEnd || to - from > RUN_BYTES) {
      values[row - start] = encoding.decode(bytes, from, to) ?? copyBytes(bytes, from, to);
      continue;
    }
    if (to > runEnd) {
      runStart = from;
      runEnd = Math.min(from + RUN_BYTES, limit);
      run = bytes.toString('latin1', runStart, runEnd);
    }
    values[row - start] = run.substring(from - runStart, to - runStart);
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

/** The fast path of `out.string(UTF8.encode(text))`: it bets on ASCII, where the length is known without a native call. */
function writeUtf8(out: Writer, text: string, wellFormed: (text: string) => string): void {
  const { length } = text;
  const start = out.length;
  if (length <= SHORT_TEXT) {
    out.reserve(length + 1);
    const { bytes } = out;
    let seen = 0;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      seen |= code;
      bytes[start + 1 + index] = code;
    }
    bytes[start] = length;
    if (seen < 0x80) return;
  } else if (length <= RUN_BYTES) {
    out.varint(length);
    // With room for the worst case, text that is not ASCII shows by its size.
    const at = out.reserve(length * 3);
    out.length = at + out.bytes.write(text, at);
    if (out.length === at + length) return;
  }
  out.length = start;
  out.string(wellFormed(text));
}

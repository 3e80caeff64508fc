// The last step of reading for JSON: what is left that `JSON.stringify` would change. Integers, times and Maps are made in
// their JSON form by their own codecs, straight from the bytes.
import type { Codec, Values } from '../codec.js';
import type { CodecContext } from '../context.js';
import { numberText } from '../text/value-text.js';
import type { DataType } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { toArray } from './array.js';

/** The codec with plain arrays for typed ones, floats that JSON can hold, and bytes in the form of `Buffer#toJSON`. */
export function forJson(codec: Codec, { family }: DataType, context: CodecContext): Codec {
  if (/Float/.test(family)) {
    const typeScript = readAs(['number', "'nan'", "'inf'", "'-inf'"]);
    return converting({ ...codec, typeScript }, floatConverter(family !== 'Float64', context.json === 'text'));
  }
  if (family === 'AggregateFunction')
    return converting(
      { ...codec, typeScript: readAs("{ type: 'Buffer'; data: number[] }", 'Uint8Array') },
      withoutBuffers,
    );
  if (codec.arrayType) return converting(codec, (values) => toArray(values, 0, values.length));
  const mayGiveBytes = family.endsWith('String') ? context.decode.string === 'text' : family.startsWith('Enum');
  return mayGiveBytes ? converting(codec, withoutBuffers) : codec;
}

function converting(codec: Codec, convert: (values: Values) => unknown[]): Codec {
  return {
    builder: () => codec.builder(),
    typeScript: codec.typeScript,
    readRow: (input) => convert([codec.readRow(input)])[0],
    *open(input) {
      const parse = yield* codec.open(input);
      return function* (input, rows) {
        const column = yield* parse(input, rows);
        return { slice: (start, end) => convert(column.slice(start, end)), printer: column.printer };
      };
    },
  };
}

function floatConverter(isShort: boolean, keepsSignOfZero: boolean): (values: Values) => unknown[] {
  return (values) => {
    const converted = new Array<number | string>(values.length);
    for (let row = 0; row < converted.length; row++) {
      const value = values[row] as number;
      if (!Number.isFinite(value)) converted[row] = numberText(value);
      else if (value === 0) converted[row] = keepsSignOfZero ? value : 0;
      else converted[row] = isShort ? shortestFloat32(value) : value;
    }
    return converted;
  };
}

/** 0.1, and not 0.10000000149011612: both are the same Float32. */
export function shortestFloat32(value: number): number {
  // `toPrecision` would drop the sign of -0.
  if (value === 0) return value;
  // A subnormal has so few bits that one digit may be enough.
  for (let digits = Math.abs(value) < 2 ** -126 ? 1 : 6; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

function withoutBuffers(values: Values): unknown[] {
  const texts = values as unknown[];
  for (let row = 0; row < texts.length; row++) {
    if (typeof texts[row] !== 'string') texts[row] = (texts[row] as Buffer).toJSON();
  }
  return texts;
}

// The last step of `decode: 'json'`: converts the values that `JSON.stringify` would still change. Integers, times and
// Maps need nothing here, because their own codecs make the JSON form straight from the bytes.
import { type Codec, mapValues, type Values } from '../codec.js';
import type { CodecContext } from '../context.js';
import { shortestFloat32 } from '../families/float.js';
import type { DataType } from '../types/data-type.js';
import { readAs, type TypeScriptSource } from '../typescript.js';
import { toArray } from './list.js';
import { numberText } from './numbers.js';

/** The codec with plain arrays for typed ones, floats that JSON can hold, and bytes in the form of `Buffer#toJSON`. */
export function forJson(codec: Codec, type: DataType, { decode }: CodecContext): Codec {
  const readingAs = (typeScript: TypeScriptSource): Codec => ({
    ...codec,
    typeScript: (side) => [...typeScript(side), ...(type.isNullable ? ['null'] : [])],
  });
  if (type.kind === 'float')
    return mapValues(readingAs(readAs(['number', "'nan'", "'inf'", "'-inf'"])), floatConverter(type.bits < 64));
  if (type.kind === 'state')
    return mapValues(readingAs(readAs("{ type: 'Buffer'; data: number[] }", 'Uint8Array')), withoutBuffers);
  if (codec.arrayType) return mapValues(codec, (values) => toArray(values, 0, values.length));
  const mayGiveBytes = type.kind === 'string' ? decode.string === 'text' : type.kind === 'enum';
  return mayGiveBytes ? mapValues(codec, withoutBuffers) : codec;
}

function floatConverter(isShort: boolean): (values: Values) => unknown[] {
  return (values) => {
    // A Nullable column has made its own array, in which most values can stay as they are.
    const converted: unknown[] = Array.isArray(values) ? values : toArray(values, 0, values.length);
    for (let row = 0; row < converted.length; row++) {
      const value = converted[row] as number | null;
      if (value === null) continue;
      if (!Number.isFinite(value)) converted[row] = numberText(value);
      // This also turns -0 into 0, as `JSON.stringify` would.
      else if (value === 0) converted[row] = 0;
      else if (isShort) converted[row] = shortestFloat32(value);
    }
    return converted;
  };
}

function withoutBuffers(values: Values): unknown[] {
  const texts = values as unknown[];
  for (let row = 0; row < texts.length; row++) {
    if (typeof texts[row] !== 'string' && texts[row] !== null) texts[row] = (texts[row] as Buffer).toJSON();
  }
  return texts;
}

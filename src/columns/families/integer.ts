import { invalidValue } from '../../errors/index.js';
import type { Reader } from '../../wire/index.js';
import type { Codec, TypedArrayType } from '../codec.js';
import { writeInteger } from '../codecs/digits.js';
import {
  fixedWidthCodec,
  readEach,
  readTypedArray,
  type ReadValues,
  typedSource,
  type Writing,
} from '../codecs/fixed-width.js';
import { readBigInteger, readInt64, wrongKind } from '../codecs/numbers.js';
import { type ParsePlain, plainNumber, type Print, tryPlain } from '../codecs/plain-text.js';
import { integerCase } from '../codecs/runs.js';
import type { CodecContext } from '../context.js';
import type { Families, Family } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';

const SIGNED_ARRAYS: Record<number, TypedArrayType> = { 1: Int8Array, 2: Int16Array, 4: Int32Array, 8: BigInt64Array };
const UNSIGNED_ARRAYS: Record<number, TypedArrayType> = {
  1: Uint8Array,
  2: Uint16Array,
  4: Uint32Array,
  8: BigUint64Array,
};

/** The units of the Interval types, in the order of their binary codes. */
export const INTERVAL_UNITS: readonly string[] =
  'Nanosecond Microsecond Millisecond Second Minute Hour Day Week Month Quarter Year'.split(' ');

/** Int8 to UInt256, and the Interval types, which are stored as Int64. */
export const INTEGER_FAMILIES: Families = Object.fromEntries([
  ...[8, 16, 32, 64, 128, 256].flatMap((bits, index) => [
    [`UInt${bits}`, integerFamily(0x01 + index, bits, false)],
    [`Int${bits}`, integerFamily(0x07 + index, bits, true)],
  ]),
  ...INTERVAL_UNITS.map((unit) => [`Interval${unit}`, intervalFamily(unit)]),
]);

function integerFamily(code: number, bits: number, signed: boolean): Family {
  return {
    codes: { [code]: [] },
    define: ({ text }) => ({
      kind: 'integer',
      bits,
      signed,
      createCodec: (context) => integerCodec(text, context, bits / 8, signed),
    }),
  };
}

function intervalFamily(unit: string): Family {
  return {
    define: ({ text }) => ({ kind: 'interval', unit, createCodec: (context) => integerCodec(text, context, 8, true) }),
  };
}

function integerCodec(type: string, context: CodecContext, width: number, signed: boolean): Codec {
  const wireType = (signed ? SIGNED_ARRAYS : UNSIGNED_ARRAYS)[width];
  const form = width < 8 ? 'bigint' : context.decode.int64;
  const printer =
    width <= 8 ? (input: Reader, start: number) => integerPrinter(input, start, width, signed) : undefined;
  const typeScript =
    width < 8 ? readAs('number') : readAs(form === 'safe' ? ['number', 'string'] : form, 'bigint', 'number');
  const stored = { width, wireType, typeScript, printer, ...integerWriter(type, context, width, signed) };
  if (form === 'safe') return fixedWidthCodec({ ...stored, read: safeReader(width, signed) });
  if (form === 'number') {
    return fixedWidthCodec({ ...stored, arrayType: Float64Array, read: numberReader(width, signed) });
  }
  if (form === 'bigint' && wireType) {
    return fixedWidthCodec({
      ...stored,
      arrayType: wireType,
      read: readTypedArray(wireType),
      readSource: typedSource(wireType),
    });
  }
  const read = readEach(width, ({ view }, at) => {
    const value = readBigInteger(view, at, width, signed);
    return form === 'string' ? value.toString() : value;
  });
  return fixedWidthCodec({ ...stored, read });
}

/** Gives safe integers as numbers, and longer ones as text, since many readers of JSON silently round those. */
function safeReader(width: number, signed: boolean): ReadValues {
  return ({ view }, start, count) => {
    const values = new Array<unknown>(count);
    for (let row = 0, at = start; row < count; row++, at += width) {
      const value = width === 8 ? readInt64(view, at) : Number(readBigInteger(view, at, width, signed));
      const isSafe = Number.isSafeInteger(value) && (signed || value >= 0);
      values[row] = isSafe ? value : String(readBigInteger(view, at, width, signed));
    }
    return values;
  };
}

function numberReader(width: number, signed: boolean): ReadValues {
  return ({ view }, start, count) => {
    const values = new Float64Array(count);
    for (let row = 0, at = start; row < count; row++, at += width) {
      const value = width === 8 ? readInt64(view, at) : Number(readBigInteger(view, at, width, signed));
      if (!Number.isSafeInteger(value) || (value < 0 && !signed)) {
        const exact = readBigInteger(view, at, width, signed);
        throw invalidValue(
          exact,
          'a JavaScript number',
          "it is past 2^53; read it without decode: { int64: 'number' }",
        );
      }
      values[row] = value;
    }
    return values;
  };
}

function integerPrinter(input: Reader, start: number, width: number, signed: boolean): Print {
  return (out, to, row) => {
    const at = start + row * width;
    const { view } = input;
    let stored: number;
    if (width === 8) stored = readInt64(view, at);
    else if (width === 4) stored = view.getInt32(at, true);
    else stored = width === 2 ? view.getInt16(at, true) : view.getInt8(at);
    const value = signed || stored >= 0 ? stored : stored + 2 ** (width * 8);
    return Number.isSafeInteger(value) ? writeInteger(out.view, to, value) : -1;
  };
}

function integerWriter(type: string, context: CodecContext, width: number, signed: boolean): Writing {
  const bits = BigInt(width * 8);
  const min = signed ? -(2n ** (bits - 1n)) : 0n;
  const max = min + 2n ** bits - 1n;
  const minNumber = Math.max(Number(min), Number.MIN_SAFE_INTEGER);
  const maxNumber = Math.min(Number(max), Number.MAX_SAFE_INTEGER);

  const toBigInt = (value: unknown): bigint => {
    if (typeof value === 'string' && context.parsesText && /^[+-]?\d+$/.test(value)) return BigInt(value);
    if (typeof value === 'boolean' && context.converts) return value ? 1n : 0n;
    const form = scalarForm(value, context);
    if (form !== undefined) return typeof form === 'bigint' ? form : toBigInt(form);
    if (typeof value !== 'number') throw wrongKind(value, type, context, 'an integer', "'42' or '-7'");
    if (!Number.isInteger(value)) throw invalidValue(value, type, 'it is not a whole number');
    if (value < min || value > max || Number.isSafeInteger(value)) return BigInt(value);
    throw invalidValue(value, type, 'a number past 2^53 may have lost digits; pass a bigint or text');
  };

  const parsePlain: ParsePlain = (out, bytes, start, end) => {
    const value = plainNumber(bytes, start, end, false);
    if (!(value >= minNumber && value <= maxNumber)) return false;
    out.integer(value, width);
    return true;
  };

  const write: Writing['write'] = (out, value) => {
    if (typeof value === 'number' && value >= minNumber && value <= maxNumber && Number.isInteger(value)) {
      return out.integer(value, width);
    }
    if (typeof value === 'string' && context.parsesText && tryPlain(parsePlain, out, value)) return;
    const integer = typeof value === 'bigint' ? value : toBigInt(value);
    // A fast range check: V8 compiles `asIntN` and `asUintN` without allocating a BigInt, while `<` on BigInts is a call.
    if (width === 8 && (signed ? BigInt.asIntN(64, integer) : BigInt.asUintN(64, integer)) === integer)
      return out.bigInteger(integer, 8);
    if (integer < min || integer > max) throw invalidValue(value, type, `the range is ${min} to ${max}`);
    out.bigInteger(integer, width);
  };
  const inRange = `(stored = value) >= ${minNumber} && value <= ${maxNumber}`;
  const cases = [integerCase(`typeof value === 'number' && ${inRange} && Math.floor(value) === value`, width)];
  if (width === 8)
    cases.push({
      test: `typeof value === 'bigint' && BigInt.as${signed ? 'Int' : 'Uint'}N(64, value) === value`,
      // Storing into a typed array is compiled, while `setBigUint64` is a call into the runtime.
      store: 'bigint[0] = value; view.setInt32(at, halves[0], true); view.setInt32(at + 4, halves[1], true)',
    });
  return { write, cases: width <= 8 ? cases : undefined, parsePlain: context.parsesText ? parsePlain : undefined };
}

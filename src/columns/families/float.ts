import { invalidValue } from '../../errors/index.js';
import type { Codec, UsualCase } from '../codec.js';
import { writeDecimal } from '../codecs/digits.js';
import { fixedWidthCodec, readTypedArray, typedSource } from '../codecs/fixed-width.js';
import { isDecimalText, numberText, wrongKind } from '../codecs/numbers.js';
import { type ParsePlain, plainNumber } from '../codecs/plain-text.js';
import type { TextBuffer } from '../codecs/text-buffer.js';
import type { CodecContext } from '../context.js';
import type { Families, Family } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';

const SPECIAL_TEXT = /^([+-]?)(?:(nan)|inf|infinity)$/i;
const float = new Float32Array(1);
const floatBits = new Uint32Array(float.buffer);
/** Rounding cannot make such a number zero or infinite. */
const FLOAT32_CASE: UsualCase = {
  test: "typeof value === 'number' && (value === 0 || ((stored = Math.abs(value)) > 1e-38 && stored < 1e38))",
  store: 'view.setFloat32(at, value, true)',
};

/** BFloat16, Float32 and Float64. */
export const FLOAT_FAMILIES: Families = {
  BFloat16: floatFamily(0x31, 16, bfloat16Codec),
  Float32: floatFamily(0x0d, 32, float32Codec),
  Float64: floatFamily(0x0e, 64, float64Codec),
};

function floatFamily(code: number, bits: 16 | 32 | 64, codec: (type: string, context: CodecContext) => Codec): Family {
  const toText = bits === 64 ? numberText : (value: number): string => numberText(shortestFloat32(value));
  return {
    codes: { [code]: [] },
    define: ({ text }) => ({ kind: 'float', bits, toText, createCodec: (context) => codec(text, context) }),
  };
}

/** 0.1, and not 0.10000000149011612: both are the same Float32. */
export function shortestFloat32(value: number): number {
  // `toPrecision` would drop the sign of -0.
  if (value === 0) return value;
  // A subnormal has so few bits that one digit may be enough.
  for (let digits = Math.abs(value) < 2 ** -126 ? 1 : 6; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return evenOnTie(value, short, digits);
  }
  return value;
}

/** Halfway between two texts, `toPrecision` rounds away from zero, while the server takes the even digit. */
function evenOnTie(value: number, short: number, digits: number): number {
  if (short === value || Number(value.toPrecision(digits + 1)) !== value) return short;
  const isTie = /[02468]5$/.test(value.toExponential(digits).replace(/\.|e.*/g, ''));
  const even = Number((2 * value - short).toPrecision(digits));
  return isTie && Math.fround(even) === value ? even : short;
}

function float64Codec(type: string, context: CodecContext): Codec {
  return fixedWidthCodec({
    typeScript: readAs('number'),
    width: 8,
    arrayType: Float64Array,
    wireType: Float64Array,
    read: readTypedArray(Float64Array),
    readSource: typedSource(Float64Array),
    write: (out, value) => out.float64(typeof value === 'number' ? value : toNumber(value, type, context)),
    cases: [{ test: "typeof value === 'number'", store: 'view.setFloat64(at, value, true)' }],
    parsePlain: context.parsesText ? parseFloat64 : undefined,
    printer: (input, start) => (out, at, row) => printFloat(out, at, input.view.getFloat64(start + row * 8, true)),
  });
}

/** Numbers with up to four decimals, as most have, are printed without a string. */
function printFloat(out: TextBuffer, at: number, value: number): number {
  // Dialects differ in how they spell large numbers and -0.
  if (!(Math.abs(value) < 2 ** 53) || Object.is(value, -0)) return -1;
  const scaled = Math.floor(value * 1e4 + 0.5);
  if (Math.abs(value) < 1e11 && scaled / 1e4 === value) return writeDecimal(out.view, at, scaled, 1e4, 4, true);
  return out.textAt(at, String(value));
}

const parseFloat64: ParsePlain = (out, bytes, start, end) => {
  const value = plainNumber(bytes, start, end, true);
  if (Number.isNaN(value)) return false;
  out.float64(value);
  return true;
};

/** A number is rounded to the nearest Float32. */
function float32Codec(type: string, context: CodecContext): Codec {
  return fixedWidthCodec({
    typeScript: readAs('number'),
    width: 4,
    arrayType: Float32Array,
    wireType: Float32Array,
    read: readTypedArray(Float32Array),
    readSource: typedSource(Float32Array),
    write: (out, value) => out.float32(narrow(value, Math.fround, type, context)),
    cases: context.exact ? undefined : [FLOAT32_CASE],
  });
}

/** BFloat16: the top half of a Float32. As on the server, the lower half is dropped. */
function bfloat16Codec(type: string, context: CodecContext): Codec {
  const truncate = (value: number): number => {
    float[0] = value;
    floatBits[0]! &= 0xffff0000;
    return float[0];
  };
  return fixedWidthCodec({
    typeScript: readAs('number'),
    width: 2,
    arrayType: Float32Array,
    read({ view }, at, count) {
      const bits = new Uint32Array(count);
      for (let row = 0; row < count; row++) bits[row] = view.getUint16(at + row * 2, true) << 16;
      return new Float32Array(bits.buffer);
    },
    write(out, value) {
      float[0] = narrow(value, truncate, type, context);
      out.int16(floatBits[0]! >>> 16);
    },
  });
}

/** A short float may round a value, but a value that would become zero or infinite is refused. */
function narrow(value: unknown, round: (wide: number) => number, type: string, context: CodecContext): number {
  const wide = typeof value === 'number' ? value : toNumber(value, type, context);
  const short = round(wide);
  if (short === wide || Number.isNaN(wide)) return short;
  if (short === 0 || !Number.isFinite(short)) throw outOfRange(value, type, short);
  if (context.exact) throw invalidValue(value, type, 'it would be rounded');
  return short;
}

function toNumber(value: unknown, type: string, context: CodecContext): number {
  if (typeof value === 'bigint') {
    const number = Number(value);
    if (Number.isFinite(number) && BigInt(number) === value) return number;
    throw invalidValue(value, type, 'it would be rounded; pass a number if that is meant');
  }
  if (typeof value === 'string' && context.parsesText) {
    if (isDecimalText(value)) {
      const number = Number(value);
      if (!Number.isFinite(number) || (number === 0 && /^[^e]*[1-9]/i.test(value)))
        throw outOfRange(value, type, number);
      return number;
    }
    const special = SPECIAL_TEXT.exec(value);
    if (special) return special[2] ? NaN : Number(`${special[1]}Infinity`);
  }
  const form = scalarForm(value, context);
  if (form !== undefined) return typeof form === 'number' ? form : toNumber(form, type, context);
  throw wrongKind(value, type, context, 'a number', "'1.5', '-2e3', 'inf' or 'nan' (a point, and no grouping)");
}

function outOfRange(value: unknown, type: string, result: number): Error {
  return invalidValue(value, type, `it would become ${result}`);
}

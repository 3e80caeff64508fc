import { invalidValue } from '../../errors/index.js';
import type { Reader, Writer } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { writeDecimal } from '../codecs/digits.js';
import { fixedWidthCodec, type ReadValues, type Writing } from '../codecs/fixed-width.js';
import {
  decimalText,
  decimalWidth,
  isDecimalText,
  readBigInteger,
  readInt64,
  scaleDecimalText,
  tooManyDigits,
} from '../codecs/numbers.js';
import {
  EXACT_DIGITS,
  type ParsePlain,
  plainNumber,
  POWERS_OF_TEN,
  type Print,
  tryPlain,
} from '../codecs/plain-text.js';
import { integerCase } from '../codecs/runs.js';
import type { CodecContext } from '../context.js';
import { formatFraction } from '../time/clock-text.js';
import { numberArgument } from '../types/arguments.js';
import type { Families, TypeSyntax } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';

const MAX_TABLED_SCALE = 4;
const fractionTables: string[][] = [];

/** The greatest precision of Decimal32, Decimal64, Decimal128 and Decimal256. */
const PRECISIONS = [9, 18, 38, 76];
const FIRST_CODE = 0x19;

/** Decimal, and its short forms such as `Decimal64(2)`. */
export const DECIMAL_FAMILIES: Families = {
  Decimal: {
    codes: Object.fromEntries(PRECISIONS.map((_, index) => [FIRST_CODE + index, ['uint8', 'uint8']])),
    chooseCode: ({ literals }) => FIRST_CODE + PRECISIONS.findIndex((most) => Number(literals[0]) <= most),
    expand: ({ literals }) => (literals.length < 2 ? `Decimal(${literals[0] ?? 10}, 0)` : undefined),
    define(syntax) {
      const precision = numberArgument(syntax, 0, 1, 76);
      const scale = numberArgument(syntax, 1, 0, precision);
      const createCodec = (context: CodecContext): Codec => decimalCodec(syntax.text, precision, scale, context);
      return { kind: 'decimal', precision, scale, createCodec };
    },
  },
  ...Object.fromEntries(
    PRECISIONS.map((precision) => [
      `Decimal${decimalWidth(precision) * 8}`,
      { expand: (syntax: TypeSyntax) => `Decimal(${precision}, ${numberArgument(syntax, 0, 0, precision)})` },
    ]),
  ),
};

function decimalCodec(type: string, precision: number, scale: number, context: CodecContext): Codec {
  const width = decimalWidth(precision);
  const printer: Parameters<typeof fixedWidthCodec>[0]['printer'] =
    scale <= 9 ? (input, start, { trimsZeros }) => decimalPrinter(input, start, width, scale, trimsZeros) : undefined;
  const typeScript = readAs(context.decode.decimal, 'string', 'number');
  const stored = { width, typeScript, printer, ...decimalWriter(type, context, width, precision, scale) };
  if (context.decode.decimal === 'string') return fixedWidthCodec({ ...stored, read: textReader(width, scale) });
  return fixedWidthCodec({ ...stored, read: numberReader(width, scale), arrayType: Float64Array });
}

/** The stored integer as a number. It is exact if it is a safe integer. */
function readShort(view: DataView, at: number, width: number): number {
  return width === 4 ? view.getInt32(at, true) : width === 8 ? readInt64(view, at) : NaN;
}

function readLong(view: DataView, at: number, width: number, scale: number): string {
  return decimalText(readBigInteger(view, at, width, true), scale);
}

function textReader(width: number, scale: number): ReadValues {
  const unit = POWERS_OF_TEN[scale]!;
  const fractions =
    scale <= MAX_TABLED_SCALE
      ? (fractionTables[scale] ??= Array.from({ length: unit }, (_, fraction) => formatFraction(fraction, scale)))
      : undefined;
  return ({ view }, start, count) => {
    const values = new Array<string>(count);
    for (let row = 0, at = start; row < count; row++, at += width) {
      const scaled = readShort(view, at, width);
      const magnitude = Math.abs(scaled);
      if (fractions && scaled >= 0 && scaled < 2 ** 31) {
        // As 32-bit integers, since those are turned into text much faster than doubles.
        const whole = ((scaled | 0) / unit) | 0;
        values[row] = whole + fractions[(scaled - whole * unit) | 0]!;
      } else if (magnitude < 1e15) {
        const whole = Math.floor(magnitude / unit);
        const fraction = magnitude - whole * unit;
        const text = whole + formatFraction(fraction, scale);
        values[row] = scaled < 0 ? `-${text}` : text;
      } else {
        values[row] = readLong(view, at, width, scale);
      }
    }
    return values;
  };
}

function numberReader(width: number, scale: number): ReadValues {
  const unit = POWERS_OF_TEN[scale]!;
  return ({ view }, start, count) => {
    const values = new Float64Array(count);
    for (let row = 0, at = start; row < count; row++, at += width) {
      const scaled = readShort(view, at, width);
      values[row] = Number.isSafeInteger(scaled) ? scaled / unit : Number(readLong(view, at, width, scale));
    }
    return values;
  };
}

function decimalPrinter(
  input: Reader,
  start: number,
  width: number,
  scale: number,
  trimsZeros: boolean = false,
): Print {
  const unit = POWERS_OF_TEN[scale]!;
  return (out, at, row) => {
    const scaled = readShort(input.view, start + row * width, width);
    return Math.abs(scaled) < 1e15 ? writeDecimal(out.view, at, scaled, unit, scale, trimsZeros) : -1;
  };
}

function decimalWriter(type: string, context: CodecContext, width: number, precision: number, scale: number): Writing {
  const limit = 10n ** BigInt(precision);
  const shortLimit = POWERS_OF_TEN[Math.min(precision, EXACT_DIGITS)]!;
  const unit = scale > EXACT_DIGITS ? NaN : POWERS_OF_TEN[scale]!;
  // The fast path for everyday values, with no BigInt and no pattern.
  const writeShort = (out: Writer, value: number): boolean => {
    const scaled = Math.round(value * unit);
    if (scaled / unit !== value || !(Math.abs(scaled) < shortLimit)) return false;
    out.integer(scaled, width);
    return true;
  };
  const parsePlain: ParsePlain = (out, bytes, start, end) => writeShort(out, plainNumber(bytes, start, end, true));
  const write: Writing['write'] = (out, value) => {
    if (typeof value === 'number' && writeShort(out, value)) return;
    if (typeof value === 'string' && tryPlain(parsePlain, out, value)) return;

    // A number goes by its shortest text, so 19.99 stays 19.99.
    const given = scalarForm(value, context) ?? value;
    const text = typeof given === 'number' || typeof given === 'bigint' ? String(given) : given;
    if (typeof text !== 'string' || !isDecimalText(text)) {
      throw invalidValue(value, type, "expected a number, or text such as '19.99' (a point, and no grouping)");
    }
    const scaled = scaleDecimalText(text, scale, context.decimalRounding);
    if (scaled === undefined) throw tooManyDigits(value, type, scale, ", or set decimalRounding: 'nearest'");
    if (scaled <= -limit || scaled >= limit) {
      throw invalidValue(value, type, `it has more than ${precision - scale} digits before the point`);
    }
    out.bigInteger(scaled, width);
  };
  const isShort = `(stored = Math.round(value * ${unit})) / ${unit} === value && Math.abs(stored) < ${shortLimit}`;
  const cases = width <= 8 ? [integerCase(`typeof value === 'number' && ${isShort}`, width)] : undefined;
  return { write, cases, parsePlain };
}

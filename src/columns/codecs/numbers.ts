// Numbers in bytes and in text, for all families that are stored as one.
import { invalidValue } from '../../errors/index.js';
import type { CodecContext } from '../context.js';

const DECIMAL_TEXT = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;

/** An Int64 from its two halves, with no BigInt. Exact if the result is a safe integer. */
export function readInt64(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

/** An integer of 8, 16 or 32 bytes. */
export function readBigInteger(view: DataView, at: number, width: number, signed: boolean): bigint {
  const top = at + width - 8;
  let value = signed ? view.getBigInt64(top, true) : view.getBigUint64(top, true);
  for (let word = top - 8; word >= at; word -= 8) value = (value << 64n) | view.getBigUint64(word, true);
  return value;
}

/** An Int64 of ticks as whole units, rounded down, and the ticks that remain. */
export function readTicks(view: DataView, at: number, ticksInUnit: number): [units: number, rest: number] {
  const ticks = readInt64(view, at);
  if (Number.isSafeInteger(ticks)) {
    const rest = ((ticks % ticksInUnit) + ticksInUnit) % ticksInUnit;
    return [(ticks - rest) / ticksInUnit, rest];
  }
  const [exact, unit] = [view.getBigInt64(at, true), BigInt(ticksInUnit)];
  const rest = ((exact % unit) + unit) % unit;
  return [Number((exact - rest) / unit), Number(rest)];
}

/** The bytes in which a Decimal of this precision is stored. */
export function decimalWidth(precision: number): number {
  if (precision <= 9) return 4;
  if (precision <= 18) return 8;
  return precision <= 38 ? 16 : 32;
}

/** Whether `text` is a number with a point for decimals and no grouping. */
export function isDecimalText(text: string): boolean {
  return DECIMAL_TEXT.test(text);
}

/**
 * The number in `text`, which passes {@link isDecimalText}, times 10^scale. If that is not whole, it is rounded towards
 * zero (`down`) or with halves away from zero (`nearest`), and otherwise the result is `undefined`.
 */
export function scaleDecimalText(
  text: string,
  scale: number,
  rounding: 'error' | 'nearest' | 'down' = 'error',
): bigint | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] = DECIMAL_TEXT.exec(text)!;
  const shift = scale + Number(exponent) - fraction.length;
  const digits = whole + fraction;
  if (shift < 0 && rounding === 'error' && /[1-9]/.test(digits.slice(shift))) return undefined;
  const carry = shift < 0 && rounding === 'nearest' && (digits.at(shift) ?? '0') >= '5' ? 1n : 0n;
  const magnitude = BigInt(shift < 0 ? digits.slice(0, shift) : digits + '0'.repeat(shift)) + carry;
  return sign === '-' ? -magnitude : magnitude;
}

/** A number as the server reads it. */
export function numberText(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  if (Object.is(value, -0)) return '-0.0';
  // Past 2^53, `String` pads the digits with zeros, and the server would read that as an integer of another value. An
  // exponent makes it read a float.
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value);
}

/** The text of `scaled` divided by 10^scale, with all its digits. */
export function decimalText(scaled: bigint, scale: number): string {
  if (scale <= 0) return String(scaled * 10n ** BigInt(-scale));
  const digits = (scaled < 0n ? -scaled : scaled).toString().padStart(scale + 1, '0');
  return `${scaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The error for a value of the wrong kind, or for text in none of the accepted forms. */
export function wrongKind(value: unknown, type: string, context: CodecContext, kinds: string, forms: string): Error {
  if (context.parsesText) return invalidValue(value, type, `expected ${kinds}, or text such as ${forms}`);
  return invalidValue(
    value,
    type,
    `expected ${kinds}${typeof value === 'string' ? ', and typesCheck refuses text' : ''}`,
  );
}

/** The error for digits that the type has no room for. */
export function tooManyDigits(value: unknown, type: string, digits: number, alternative: string = ''): Error {
  return invalidValue(value, type, `it has more than ${digits} digits after the point; round it first${alternative}`);
}

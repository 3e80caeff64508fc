// Over HTTP, a value goes through `JSON.stringify` and the server's parser, which take more than `insert` does. For
// `/compat`, these codecs take the same values. A value that the server would wrap round is still refused.
import type { Builder, Codec } from '../codec.js';
import { POWERS_OF_TEN } from '../text/plain.js';
import { type DataType, instantDigits, nonNullType } from '../types/data-type.js';
import { ZonedDate } from '../values/zoned-date.js';

type Reading = (value: unknown) => unknown;

/** The codec, with a builder that takes values as the server takes them over HTTP. */
export function lenientCodec(codec: Codec, type: DataType): Codec {
  const reading = readingOf(nonNullType(type));
  if (!reading) return codec;
  // A LowCardinality column finds repeats by the value as it was given. The codec of its entries converts that value.
  const read: Reading = type.family === 'LowCardinality' ? (value) => value : reading;
  const builder = (): Builder => {
    const inner = codec.builder();
    const push = inner.push.bind(inner);
    // `JSON.stringify` writes null for a number that is not finite.
    inner.push = (value) =>
      typeof value === 'number' && !Number.isFinite(value) ? inner.pushDefault() : push(read(value));
    return inner;
  };
  return { ...codec, builder };
}

function readingOf(type: DataType): Reading | undefined {
  const { family, literals, labels } = type;
  if (/Int|Float/.test(family)) return (value) => (value === '' ? 0 : value);
  if (family === 'Decimal') return cutDecimal(literals[1] as number);
  if (family.startsWith('DateTime')) return instant(instantDigits(type)!);
  if (!family.startsWith('Enum')) return undefined;
  const known = new Set<unknown>(labels.map(([label]) => label.toString()));
  return (value) => (!known.has(value) && typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value);
}

/** The server drops the digits that are past the scale, without rounding. */
function cutDecimal(scale: number): Reading {
  const unit = POWERS_OF_TEN[scale]!;
  const excess = new RegExp(`(?<=^[+-]?\\d*\\.\\d{${scale}})\\d+$`);
  return (value) => {
    if (typeof value === 'string')
      return value.length - value.indexOf('.') > scale + 1 ? value.replace(excess, '') : value;
    if (typeof value !== 'number' || Math.round(value * unit) / unit === value) return value;
    // A number such as 1.5e-7 is written out first, so that its digits can be cut.
    const [, sign, digit, rest = '', power] = /^(-?)(\d)\.?(\d+)?e-(\d+)$/.exec(String(value)) ?? [];
    return (power ? `${sign}0.${'0'.repeat(Number(power) - 1)}${digit}${rest}` : String(value)).replace(excess, '');
  };
}

/** A number counts the ticks of its column. Text of 13, 16 or 19 digits counts milli-, micro- or nanoseconds. */
function instant(digits: number): Reading {
  const excess = new RegExp(`(?<=(:\\d\\d|^\\d{9,10})\\.\\d{${digits}})\\d+`);
  const atTicks = (ticks: bigint, scale: number): Date => new ZonedDate(ticks * 10n ** BigInt(9 - scale), 'UTC');
  return (value) => {
    if (typeof value === 'bigint' || Number.isInteger(value))
      return digits === 3 ? new Date(Number(value)) : atTicks(BigInt(value as number), digits);
    if (typeof value !== 'string') return value;
    // The usual text, such as `2024-03-15 12:00:00.250`, needs none of the patterns below.
    if (value.charCodeAt(4) === 0x2d && (value.length === 19 || value.length === 20 + digits)) return value;
    if (/^\d{10}(\d{3}){1,3}$/.test(value)) return atTicks(BigInt(value), value.length - 10);
    return value
      .replace(/^(\d{4})[/.](\d\d)[/.]/, '$1-$2-')
      .replace(excess, '')
      .replace(/\.(?!\d)/, '');
  };
}

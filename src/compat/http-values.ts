// Over HTTP, a value goes through `JSON.stringify` and the server's parser, which take more than `insert` does. For
// `/compat`, these codecs take the same values. A value that the server would wrap round is still refused.
import { type Builder, type Codec, type CodecContext, type DataType, ZonedDate } from '../columns/index.js';

type Conversion = (value: unknown) => unknown;

/** The codec, with a builder that takes values as the server takes them over HTTP. */
export function takingHttpValues(codec: Codec, type: DataType, { isMember }: CodecContext): Codec {
  const read = isMember ? undefined : chooseConversion(type);
  if (!read) return codec;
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

function chooseConversion(type: DataType): Conversion | undefined {
  switch (type.kind) {
    case 'integer':
    case 'interval':
    case 'float':
      return (value) => (value === '' ? 0 : value);
    case 'decimal':
      return (value) => value;
    case 'instant':
      return instant(type.precision);
    case 'enum': {
      const known = new Set<unknown>(type.labels.map(([label]) => label.toString()));
      return (value) =>
        !known.has(value) && typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value;
    }
    default:
      return undefined;
  }
}

/** A number counts the ticks of its column. Text of 13, 16 or 19 digits counts milli-, micro- or nanoseconds. */
function instant(digits: number): Conversion {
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

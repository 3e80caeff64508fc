// Numbers as digits, four at a time. Each function gives where its text ends, and may overwrite three bytes after that.

const [MINUS, POINT] = [0x2d, 0x2e];

/** The two digits of a number below 100, as the bytes of a little-endian UInt16. */
export function digitPair(value: number): number {
  const tens = (value * 103) >> 10;
  return 0x3030 + tens + ((value - tens * 10) << 8);
}

/** Writes the last `count` of the four digits of a number below 10,000. Both pairs are worked out at once. */
function writeGroup(view: DataView, at: number, value: number, count: number): number {
  const hundreds = (value * 5243) >> 19;
  const pairs = hundreds | ((value - hundreds * 100) << 16);
  const tens = (Math.imul(pairs, 103) >> 10) & 0x000f000f;
  view.setInt32(at, (tens | ((pairs - tens * 10) << 8) | 0x30303030) >> (32 - count * 8), true);
  return at + count;
}

/** Writes an integer below 10^9 with so many digits, which are at least one. */
export function writeDigits(view: DataView, at: number, value: number, count: number): number {
  if (count <= 4) return writeGroup(view, at, value, count);
  const high = (value / 1e4) | 0;
  return writeGroup(view, writeDigits(view, at, high, count - 4), value - high * 1e4, 4);
}

/** Writes an integer below 10^8. */
function writeShort(view: DataView, at: number, value: number): number {
  const high = (value / 1e4) | 0;
  const first = high > 0 ? high : value;
  // This counts the digits without a branch, which the processor could not predict.
  at = writeGroup(view, at, first, 1 + ((9 - first) >>> 31) + ((99 - first) >>> 31) + ((999 - first) >>> 31));
  return high > 0 ? writeGroup(view, at, value - high * 1e4, 4) : at;
}

/** Writes an integer from 0 to 2^53. */
function writeWhole(view: DataView, at: number, value: number): number {
  if (value < 1e8) return writeShort(view, at, value | 0);
  const high = Math.floor(value / 1e8);
  return writeDigits(view, writeShort(view, at, high | 0), (value - high * 1e8) | 0, 8);
}

/** Writes a safe integer. */
export function writeInteger(view: DataView, at: number, value: number): number {
  view.setUint8(at, MINUS);
  return writeWhole(view, value < 0 ? at + 1 : at, Math.abs(value));
}

/** Writes `scaled / unit`, where `scaled` is an integer below 10^15, and `unit` is 10 to the power of `scale`, at most 9. */
export function writeDecimal(
  view: DataView,
  at: number,
  scaled: number,
  unit: number,
  scale: number,
  trimsZeros: boolean,
): number {
  const magnitude = Math.abs(scaled);
  const whole = Math.floor(magnitude / unit);
  const fraction = (magnitude - whole * unit) | 0;
  view.setUint8(at, MINUS);
  at = writeWhole(view, scaled < 0 ? at + 1 : at, whole);
  if (scale === 0 || (trimsZeros && fraction === 0)) return at;
  view.setUint8(at, POINT);
  at = writeDigits(view, at + 1, fraction, scale);
  while (trimsZeros && view.getUint8(at - 1) === 0x30) at--;
  return at;
}

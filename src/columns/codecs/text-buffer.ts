import { SHORT_TEXT, writeDigits, Writer, writeText } from '../../wire/index.js';
import { numberText } from './numbers.js';

const [MINUS, POINT] = [0x2d, 0x2e];

/** Collects the text of a file as UTF-8. Joining strings would make so much garbage that it would dominate an export. */
export class TextBuffer extends Writer {
  text(text: string): void {
    const { length } = text;
    const at = this.reserve(length * 3);
    const { bytes } = this;
    let seen = length <= SHORT_TEXT ? 0 : 0x80;
    if (seen === 0) for (let index = 0; index < length; index++) seen |= bytes[at + index] = text.charCodeAt(index);
    this.length = at + (seen < 0x80 ? length : writeText(bytes, text, at, length * 3));
  }

  /** Writes what `numberText` gives. Numbers with up to four decimals, as most have, need no string for that. */
  number(value: number): void {
    const magnitude = Math.abs(value);
    const whole = Math.floor(magnitude);
    let fraction = Math.round((magnitude - whole) * 1e4) | 0;
    if (!(magnitude < 1e11) || (whole * 1e4 + fraction) / 1e4 !== magnitude || Object.is(value, -0))
      return this.text(numberText(value));
    let count = 4;
    for (; count > 0 && fraction % 10 === 0; count--) fraction = (fraction / 10) | 0;
    this.decimal(value < 0, whole, fraction, count);
  }

  /** Writes a number from its parts, which are safe integers. The fraction has `scale` digits, and at most nine. */
  decimal(isNegative: boolean, whole: number, fraction: number, scale: number): void {
    if (isNegative) this.uint8(MINUS);
    if (whole < 2 ** 31) {
      let count = 1;
      for (let limit = 10; limit <= whole; limit *= 10) count++;
      this.digits(whole, count);
    } else {
      this.decimal(false, Math.floor(whole / 1e9), 0, 0);
      this.digits(whole % 1e9, 9);
    }
    if (scale === 0) return;
    this.uint8(POINT);
    this.digits(fraction, scale);
  }

  /** Writes an integer below 2^31 with `count` digits. */
  digits(value: number, count: number): void {
    const start = this.reserve(count);
    writeDigits(this.view, start, value | 0, count);
  }

  /** Empties the buffer, and gives a copy of its bytes as one piece, or no piece if it had none. */
  take(): Buffer[] {
    const bytes = Buffer.allocUnsafe(this.length);
    this.bytes.copy(bytes);
    this.clear();
    return bytes.length > 0 ? [bytes] : [];
  }
}

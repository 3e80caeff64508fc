// The type that holds a column's numbers.

/** What some numbers need of their type. */
export class NumberRange {
  #min: bigint = 0n;
  #max: bigint = 0n;
  #wholeDigits: number = 0;
  #scale: number = 0;
  /** Whether one has more digits than a double keeps. */
  #isLong: boolean = false;
  #isFloat: boolean = false;

  /** Takes the text of a number, and says whether it is one. `isDouble` says that the file's parser has made a double of it. */
  add(text: string, isDouble: boolean = false): boolean {
    if (/^-?(nan|inf)$/i.test(text)) return (this.#isFloat = true);
    const [, whole, fraction = '', exponent] = /^-?(\d+)(?:\.(\d+))?(e.*)?$/i.exec(text) ?? [];
    if (whole === undefined || !Number.isFinite(Number(text))) return false;
    const digits = (whole + fraction).replace(/^0+|0+$/g, '').length;
    this.#isFloat ||= exponent !== undefined;
    // Programs often print a double to a fixed number of digits, which may be more than it has.
    this.#isLong ||=
      !isDouble && digits > 15 && String(Number(text)) !== text && !isPrintedDouble(text, whole + fraction);
    this.#wholeDigits = Math.max(this.#wholeDigits, whole.length);
    this.#scale = Math.max(this.#scale, fraction.length);
    if (!fraction && !exponent) this.#widen(BigInt(text), BigInt(text));
    return true;
  }

  merge(other: NumberRange): void {
    this.#widen(other.#min, other.#max);
    this.#wholeDigits = Math.max(this.#wholeDigits, other.#wholeDigits);
    this.#scale = Math.max(this.#scale, other.#scale);
    this.#isLong ||= other.#isLong;
    this.#isFloat ||= other.#isFloat;
  }

  type(): string {
    if (!this.#isFloat && this.#scale === 0) {
      if (this.#min >= -(2n ** 63n) && this.#max < 2n ** 63n) return 'Int64';
      return this.#min >= 0n && this.#max < 2n ** 64n ? 'UInt64' : 'String';
    }
    if (this.#isFloat) return this.#isLong ? 'String' : 'Float64';
    // Numbers with up to four decimals are most often money, which must add up exactly, so they become a Decimal.
    if (this.#scale > 4 && !this.#isLong) return 'Float64';
    const precision = [18, 38, 76].find((digits) => digits >= this.#wholeDigits + this.#scale);
    return precision ? `Decimal(${precision}, ${this.#scale})` : 'String';
  }

  #widen(min: bigint, max: bigint): void {
    if (min < this.#min) this.#min = min;
    if (max > this.#max) this.#max = max;
  }
}

/** Whether these are the very digits that the nearest double has, so that a Float64 loses none of them. */
function isPrintedDouble(text: string, digits: string): boolean {
  const significant = digits.replace(/^0+/, '');
  if (!/[.e]/i.test(text) || significant.length > 100) return false;
  return (
    Math.abs(Number(text))
      .toExponential(significant.length - 1)
      .replace(/\.|e.*/g, '') === significant
  );
}

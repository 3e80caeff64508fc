// The narrowest usual type that holds all cells of a column, with nothing lost. Where in doubt, that is String.
import { parseClock } from '../../columns/index.js';
import type { ReadOptions } from '../options.js';
import { trimmed } from './cells.js';
import { dateSpellings } from './dates.js';
import { numberSpellings } from './numbers.js';
import type { Spellings } from './spelling.js';

/** A zero or a plus sign in front, or a dash behind, marks a code or a telephone number. */
const CODE = /^(-?0\d|\+)|-$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const FLAG = /^(true|false)$/i;
const DAYS = { min: parseClock('1900-01-01')!.seconds, max: parseClock('2299-12-31')!.seconds };

type Kind = 'Bool' | 'UUID' | 'number' | 'time' | 'Array' | 'JSON';

/** Learns a column's type from its cells, or from its values in JSON. */
export class ColumnGuess {
  /** What all cells so far can be. */
  #kinds: Kind[] = ['Bool', 'UUID', 'number', 'time', 'Array', 'JSON'];
  #hasEmpty: boolean = false;
  #hasValue: boolean = false;
  #items: ColumnGuess | undefined;
  readonly #options: ReadOptions;
  readonly #numbers: Candidates;
  readonly #times: Candidates;
  readonly #number = { min: 0n, max: 0n, wholeDigits: 0, scale: 0, isLong: false, isFloat: false };
  /** The digits after the seconds, or -1 while all are days. */
  #timeDigits: number = -1;

  constructor(options: ReadOptions, delimiter: string | undefined) {
    this.#options = options;
    this.#numbers = new Candidates(numberSpellings(false, delimiter), options.decimalSeparator);
    this.#times = new Candidates(dateSpellings(false, options.dateOrder), options.dateOrder);
  }

  addCell(cell: unknown): void {
    const text = typeof cell === 'string' ? trimmed(cell) : cell;
    if (text === undefined || text === null || text === '') this.#hasEmpty = true;
    else this.#keep((kind) => typeof text === 'string' && this.#fits(kind, text));
  }

  addValue(value: unknown): void {
    if (value === null) this.#hasEmpty = true;
    else if (typeof value === 'boolean') this.#keep((kind) => kind === 'Bool');
    // A JSON string stays text even if it looks like a number, since its writer chose to quote it.
    else if (typeof value === 'string')
      this.#keep((kind) => (kind === 'UUID' || kind === 'time') && this.#fits(kind, value));
    else if (typeof value !== 'object')
      this.#keep((kind) => kind === 'number' && this.#addNumber(String(value), typeof value === 'number'));
    else if (!Array.isArray(value)) this.#keep((kind) => kind === 'JSON');
    else {
      this.#keep((kind) => kind === 'Array');
      for (const item of value) (this.#items ??= new ColumnGuess(this.#options, undefined)).addValue(item);
    }
  }

  type(): string {
    const kind = this.#hasValue ? this.#kinds[0] : undefined;
    if (kind === 'Array') return `Array(${this.#items?.type() ?? 'String'})`;
    const type = kind === 'number' ? this.#numberType() : kind === 'time' ? this.#timeType() : (kind ?? 'String');
    return this.#hasEmpty && type !== 'JSON' ? `Nullable(${type})` : type;
  }

  #keep(test: (kind: Kind) => boolean): void {
    this.#hasValue = true;
    this.#kinds = this.#kinds.filter(test);
  }

  #fits(kind: Kind, text: string): boolean {
    if (kind === 'Bool') return FLAG.test(text);
    if (kind === 'UUID') return UUID.test(text);
    if (kind === 'time') return this.#times.readings(text).filter((reading) => this.#addTime(reading)).length > 0;
    if (kind !== 'number' || CODE.test(text) || /\d[ (]\d|^\(0\d/.test(text)) return false;
    if (/^-?(nan|inf)$/i.test(text)) {
      this.#number.isFloat = true;
      return true;
    }
    return this.#numbers.readings(text).filter((reading) => this.#addNumber(reading, false)).length > 0;
  }

  #addNumber(text: string, isDouble: boolean): boolean {
    const seen = this.#number;
    const [, whole, fraction = '', exponent] = /^-?(\d+)(?:\.(\d+))?(e.*)?$/i.exec(text) ?? [];
    if (whole === undefined || !Number.isFinite(Number(text))) return false;
    seen.isFloat ||= exponent !== undefined;
    seen.isLong ||=
      !isDouble && (whole + fraction).replace(/^0+|0+$/g, '').length > 15 && String(Number(text)) !== text;
    seen.wholeDigits = Math.max(seen.wholeDigits, whole.length);
    seen.scale = Math.max(seen.scale, fraction.length);
    if (!fraction && !exponent) {
      const integer = BigInt(text);
      [seen.min, seen.max] = [integer < seen.min ? integer : seen.min, integer > seen.max ? integer : seen.max];
    }
    return true;
  }

  #numberType(): string {
    const { min, max, wholeDigits, scale, isLong, isFloat } = this.#number;
    if (!isFloat && scale === 0) {
      if (min >= -(2n ** 63n) && max < 2n ** 63n) return 'Int64';
      return min >= 0n && max < 2n ** 64n ? 'UInt64' : 'String';
    }
    if (isFloat) return isLong ? 'String' : 'Float64';
    // Numbers with up to four decimals are most often money, which must add up exactly, so they become a Decimal.
    if (scale > 4 && !isLong) return 'Float64';
    const precision = [18, 38, 76].find((digits) => digits >= wholeDigits + scale);
    return precision ? `Decimal(${precision}, ${scale})` : 'String';
  }

  #addTime(text: string): boolean {
    const clock = parseClock(text);
    if (!clock || clock.seconds < DAYS.min || clock.seconds > DAYS.max || clock.fraction.length > 9) return false;
    if (text.length > 10) this.#timeDigits = Math.max(this.#timeDigits, Math.ceil(clock.fraction.length / 3) * 3);
    return true;
  }

  #timeType(): string {
    return this.#timeDigits < 0 ? 'Date32' : `DateTime64(${this.#timeDigits})`;
  }
}

/** The spellings under which all cells so far make sense. */
class Candidates {
  readonly #spellings: Spellings;
  #choices: readonly string[];

  constructor(spellings: Spellings, given: string | undefined) {
    this.#spellings = spellings;
    this.#choices = given ? [given] : spellings.choices;
  }

  /** What the cell can mean. A choice under which it means nothing is given up. */
  readings(cell: string): string[] {
    if (this.#spellings.isPlain(cell)) return [cell];
    const readings = this.#choices.map((choice) => this.#spellings.read(cell, choice));
    this.#choices = this.#choices.filter((_, index) => readings[index] !== undefined);
    return readings.filter((reading) => reading !== undefined);
  }
}

// The narrowest usual type that holds all cells of a column, with nothing lost. Where in doubt, that is String.
import { parseClock } from '../../columns/index.js';
import { ConversionError, show } from '../../errors/index.js';
import { FILE_LIMITS, type ReadOptions } from '../options.js';
import { trimmed } from './cells.js';
import { dateSpellings } from './dates.js';
import { NumberRange } from './number-range.js';
import { numberSpellings } from './numbers.js';
import type { Spellings } from './spelling.js';

/** What people write for a missing value. It counts as one only if the user says so, since `NA` is also Namibia. */
export const MISSING_MARKER: RegExp = /^(?:#?n\/?a|null|none|nil|-{1,3}|\.|\?)$/i;

/** These could be read as numbers, but are more often something else, and would not come back as they were. */
const NOT_A_NUMBER = [
  // A code or a telephone number.
  /^(-?0\d|\+|\(0\d)|-$|\d[ (]\d/,
  // An IP address.
  /^(?:(?:1?\d?\d|2[0-4]\d|25[0-5])\.){3}(?:1?\d?\d|2[0-4]\d|25[0-5])$/,
  // A list such as 1,20,300, an ordinal such as 3., and a code such as 12E4.
  /[.,]\d\d[.,]|[.,]$|^\d+E\d+$/,
];
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const YEAR_1900 = Date.UTC(1900, 0) / 1000;
const YEAR_2262 = Date.UTC(2262, 0) / 1000;
const YEAR_2300 = Date.UTC(2300, 0) / 1000;
const NUMBERS = numberSpellings(false);

type Kind = 'Bool' | 'UUID' | 'number' | 'time' | 'Array' | 'JSON';

/** Learns a column's type from its cells in one file, or from its values in JSON. */
export class ColumnGuess {
  hasEmpty: boolean = false;
  #hasValue: boolean = false;
  /** What all cells so far can be. */
  #kinds: Kind[] = ['Bool', 'UUID', 'number', 'time', 'Array', 'JSON'];
  #items: ColumnGuess | undefined;
  readonly #options: ReadOptions;
  readonly #delimiter: string | undefined;
  /** For each decimal separator under which all cells so far are numbers, what those numbers need. */
  #ranges: Map<string, NumberRange>;
  /** A cell that means something else under each separator. */
  #doubt: string | undefined;
  /** Whether a cell has been a number that is more than `nan` or a footnote such as `(1)`. */
  #hasPlainNumber: boolean = false;
  readonly #dates: Spellings;
  #orders: readonly string[];
  /** The digits after the seconds, or -1 while all are days. */
  #timeDigits: number = -1;
  /** Whether a time is too late for DateTime64(9). */
  #exceedsNanoseconds: boolean = false;
  readonly #markers = new Set<string>();
  #valueCount: number = 0;
  /** The cell that has made text of a column which had a type until then, as a row of totals does. */
  #oddCell: string | undefined;
  #decimalComma: string | undefined;

  constructor(options: ReadOptions, delimiter: string | undefined) {
    const separators = options.decimalSeparator ? [options.decimalSeparator] : NUMBERS.choices;
    this.#options = options;
    this.#delimiter = delimiter;
    this.#ranges = new Map(separators.map((separator) => [separator, new NumberRange()]));
    this.#dates = dateSpellings(false, options.dateOrder);
    this.#orders = options.dateOrder ? [options.dateOrder] : this.#dates.choices;
  }

  /** The decimal separator that the cells have shown, if they are numbers. */
  get separator(): string | undefined {
    return this.#kinds[0] === 'number' && this.#ranges.size === 1 ? [...this.#ranges.keys()][0] : undefined;
  }

  addCell(cell: unknown): void {
    const text = typeof cell === 'string' ? trimmed(cell) : cell;
    if (text === undefined || text === null || text === '') this.hasEmpty = true;
    else if (this.#kinds.length === 0) return;
    else if (typeof text === 'string' && MISSING_MARKER.test(text)) this.#markers.add(text);
    else {
      this.#keep((kind) => typeof text === 'string' && this.#fits(kind, text));
      if (this.#kinds.length === 0 && this.#valueCount > 2) this.#oddCell = String(text);
      this.#valueCount++;
    }
  }

  addValue(value: unknown, depth: number = 0): void {
    if (depth > FILE_LIMITS.depth)
      throw new ConversionError(`It has arrays more than ${FILE_LIMITS.depth} levels deep, which is the limit.`);
    if (value === null) this.hasEmpty = true;
    else if (typeof value === 'boolean') this.#keep((kind) => kind === 'Bool');
    // A JSON string stays text even if it looks like a number, since its writer chose to quote it.
    else if (typeof value === 'string')
      this.#keep((kind) => (kind === 'UUID' || kind === 'time') && this.#fits(kind, value));
    else if (typeof value !== 'object') {
      this.#hasPlainNumber = true;
      this.#keep((kind) => kind === 'number' && this.#range().add(String(value), typeof value === 'number'));
    } else if (!Array.isArray(value)) this.#keep((kind) => kind === 'JSON');
    else {
      this.#keep((kind) => kind === 'Array');
      for (const item of value) (this.#items ??= new ColumnGuess(this.#options, undefined)).addValue(item, depth + 1);
    }
  }

  /** Ends the file. `agreed` is the decimal separator that its other columns have shown. The import will choose in the same way. */
  settle(agreed: string | undefined): void {
    const [separator, doubt] = [this.separator, this.#doubt];
    // Where commas part the cells, "2,4" is as likely a list as a number.
    if (separator === ',' && this.#delimiter === ',' && !this.#options.decimalSeparator) this.#kinds = [];
    else this.#decimalComma = undefined;
    if (this.#ranges.size < 2) return;
    const usual = doubt && numberSpellings(doubt.includes(','), this.#delimiter).usual(doubt);
    // With no choice, the type must hold the fraction, and the import then asks which is meant.
    const choice = agreed ?? usual ?? (doubt?.includes(',') ? ',' : '.');
    this.#ranges = new Map([[choice, this.#ranges.get(choice)!]]);
  }

  /** Takes in the same column of another file. Both must be settled. */
  merge(other: ColumnGuess): void {
    this.#kinds = this.#kinds.filter((kind) => other.#kinds.includes(kind));
    this.#hasValue ||= other.#hasValue;
    this.hasEmpty ||= other.hasEmpty;
    this.#hasPlainNumber ||= other.#hasPlainNumber;
    for (const marker of other.#markers) this.#markers.add(marker);
    this.#decimalComma ??= other.#decimalComma;
    this.#timeDigits = Math.max(this.#timeDigits, other.#timeDigits);
    this.#exceedsNanoseconds ||= other.#exceedsNanoseconds;
    if (this.#kinds.includes('number')) this.#range().merge(other.#range());
    if (this.#items && other.#items) this.#items.merge(other.#items);
    this.#items ??= other.#items;
  }

  get isEmpty(): boolean {
    return !this.#hasValue && this.#markers.size === 0;
  }

  type(): string {
    const type = this.#markers.size === 0 ? this.#valueType() : 'String';
    return this.hasEmpty && !/^(JSON|Array)/.test(type) ? `Nullable(${type})` : type;
  }

  /** Why the column is text, if it was close to having another type. */
  advice(): string | undefined {
    if (this.#decimalComma) return `If ${show(this.#decimalComma)} is a number, set decimalSeparator: ','.`;
    if (this.#oddCell)
      return `Its first ${this.#valueCount - 1} values are of one type, but then comes ${show(this.#oddCell)}.`;
    const type = this.#valueType();
    const options = [...(this.#options.nullValues ?? []), ...this.#markers].map(
      (marker) => `nullValues: ${show(marker)}`,
    );
    return this.#markers.size > 0 && type !== 'String'
      ? `With ${options.join(' ')}, which holds for all columns, it would be Nullable(${type}).`
      : undefined;
  }

  #valueType(): string {
    const kind = this.#hasValue ? this.#kinds[0] : undefined;
    if (kind === 'Array') return `Array(${this.#items?.type() ?? 'String'})`;
    if (kind === 'number') return this.#hasPlainNumber ? this.#range().type() : 'String';
    if (kind === 'time' && this.#timeDigits === 9 && this.#exceedsNanoseconds) return 'String';
    if (kind === 'time') return this.#timeDigits < 0 ? 'Date32' : `DateTime64(${this.#timeDigits})`;
    return kind ?? 'String';
  }

  #range(): NumberRange {
    return [...this.#ranges.values()][0]!;
  }

  #keep(test: (kind: Kind) => boolean): void {
    this.#hasValue = true;
    this.#kinds = this.#kinds.filter(test);
  }

  #fits(kind: Kind, text: string): boolean {
    if (kind === 'Bool') return /^(true|false)$/i.test(text);
    if (kind === 'UUID') return UUID.test(text);
    return kind === 'time' ? this.#addTime(text) : kind === 'number' && this.#addNumber(text);
  }

  #addNumber(text: string): boolean {
    if (NOT_A_NUMBER.some((pattern) => pattern.test(text))) return false;
    const readings = new Set<string>();
    for (const [separator, range] of this.#ranges) {
      const reading = NUMBERS.isPlain(text) || /^-?(nan|inf)$/i.test(text) ? text : NUMBERS.read(text, separator);
      if (reading !== undefined && range.add(reading)) readings.add(reading);
      else this.#ranges.delete(separator);
    }
    if (readings.size > 1) this.#doubt ??= text;
    if (!this.#ranges.has('.') && text.includes(',')) this.#decimalComma ??= text;
    this.#hasPlainNumber ||= !/^\(\d+\)$|^-?(nan|inf)$/i.test(text);
    return readings.size > 0;
  }

  #addTime(text: string): boolean {
    const dates = this.#dates;
    const read = (order: string): string | undefined => (dates.isPlain(text) ? text : dates.read(text, order));
    this.#orders = this.#orders.filter((order) => {
      const reading = read(order);
      const clock = reading === undefined ? undefined : parseClock(reading);
      if (!clock || clock.seconds < YEAR_1900 || clock.seconds >= YEAR_2300 || clock.fraction.length > 9) return false;
      this.#exceedsNanoseconds ||= clock.seconds >= YEAR_2262;
      if (reading!.length > 10) this.#timeDigits = Math.max(this.#timeDigits, Math.ceil(clock.fraction.length / 3) * 3);
      return true;
    });
    return this.#orders.length > 0;
  }
}

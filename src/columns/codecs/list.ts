// What Array and Map share: each row is a range of elements, and the column begins with where each row ends.
import { ProtocolError } from '../../errors/index.js';
import { type Parse, parseNow, type Reader, withinLimit, Writer } from '../../wire/index.js';
import type { Builder, Column, ColumnParser, TypedArray, Values } from '../codec.js';
import { pushElement, TYPE_DEFAULT } from './element.js';
import { findPlainItems, LIST_QUOTES, printQuote } from './plain-text.js';
import { pushRun } from './runs.js';

const MAX_RUN_ITEMS = 1024;

/** Makes one row's value from a range of the window's elements. */
export type Collect<Elements> = (elements: Elements, from: number, to: number) => unknown;

/** Adds all of `values`, in one copy where the builder can, and gives their count. */
export function pushElements(builder: Builder, values: ArrayLike<unknown>, fills: boolean = false): number {
  if (Array.isArray(values) || !builder.pushAll?.(values as TypedArray)) {
    for (let index = 0; index < values.length; index++) pushElement(builder, values[index], fills);
  }
  return values.length;
}

/** A plain array of a range of values. */
export function toArray(values: Values, from: number, to: number): unknown[] {
  // Most arrays are short, and V8 makes an array literal faster than it fills an array in a loop.
  if (to === from) return [];
  if (to - from === 1) return [values[from]];
  if (to - from === 2) return [values[from], values[from + 1]];
  if (to - from === 3) return [values[from], values[from + 1], values[from + 2]];
  const array = new Array<unknown>(to - from);
  for (let index = from; index < to; index++) array[index - from] = values[index];
  return array;
}

/** The parser of a column whose rows are ranges of elements: an Array or a Map. */
export function listParser<Elements>(
  parseElements: (
    input: Reader,
    count: number,
  ) => Parse<Pick<Column, 'printer' | 'writeRow'> & { slice(from: number, to: number): Elements }>,
  collect: Collect<Elements>,
): ColumnParser {
  return function* (input, rows) {
    const endsAt = yield* input.skip(rows * 8);
    const column = yield* parseElements(input, checkEnds(input.view, endsAt, rows));
    const readEnd = (row: number): number => (row < 0 ? 0 : input.view.getInt32(endsAt + row * 8, true));
    return {
      writeRow(out, row) {
        const [first, end] = [readEnd(row - 1), readEnd(row)];
        out.varint(end - first);
        for (let index = first; index < end; index++) column.writeRow(out, index);
      },
      slice(start, end) {
        const { view } = input;
        const first = readEnd(start - 1);
        const elements = column.slice(first, readEnd(end - 1));
        const values = new Array<unknown>(end - start);
        for (let row = start, from = 0; row < end; row++) {
          const to = view.getInt32(endsAt + row * 8, true) - first;
          values[row - start] = collect(elements, from, to);
          from = to;
        }
        return values;
      },
      printer({ list, trimsZeros }) {
        const print = column.printer?.({ ...LIST_QUOTES, trimsZeros });
        if (!print) return undefined;
        return (out, at, row) => {
          const first = readEnd(row - 1);
          const end = readEnd(row);
          out.makeRoom(at);
          at = printQuote(out.view, at, list);
          out.view.setUint8(at++, 0x5b);
          for (let index = first; index < end; index++) {
            if (index > first) out.view.setUint8(at++, 0x2c);
            if ((at = print(out, at, index)) < 0) return -1;
            out.makeRoom(at);
          }
          out.view.setUint8(at, 0x5d);
          return printQuote(out.view, at + 1, list);
        };
      },
    };
  };
}

/** Checks that the ends of the rows are in order, and gives the number of elements. */
function checkEnds(view: DataView, endsAt: number, rows: number): number {
  let count = 0;
  for (let at = endsAt; at < endsAt + rows * 8; at += 8) {
    const end = view.getInt32(at, true);
    if (end < count || view.getInt32(at + 4, true) !== 0)
      throw new ProtocolError("An array's offsets are out of order.");
    count = end;
  }
  return withinLimit(count, 'values in a column');
}

/** A count and that many items, in the row encoding. */
export function readRowList<T>(input: Reader, readItem: () => T): T[] {
  const count = parseNow(input.varint());
  // A damaged count must not allocate a huge array. Every element but an empty tuple takes at least a byte, so the
  // count may exceed the remaining bytes only by a margin for those.
  if (count > input.available + 4096) throw new ProtocolError(`A value claims ${count} elements that it lacks.`);
  return Array.from({ length: count }, readItem);
}

/** Builds a column whose rows are ranges of elements. */
export class ListBuilder implements Builder {
  pushPlain: Builder['pushPlain'];
  pushRun?: (values: unknown[], count: number) => void;
  readonly #ends = new Writer();
  readonly #parts: readonly Builder[];
  readonly #pushElements: (value: unknown) => number;
  #count: number = 0;

  /** `pushElements` adds one row's elements to `parts`, and gives their count. */
  constructor(parts: readonly [Builder] | readonly [Builder, Builder], pushElements: (value: unknown) => number) {
    this.#parts = parts;
    this.#pushElements = pushElements;
  }

  get size(): number {
    return this.#ends.length + this.#parts[0]!.size + (this.#parts.length > 1 ? this.#parts[1]!.size : 0);
  }

  push(value: unknown): void {
    this.#ends.int64((this.#count += this.#pushElements(value)));
  }

  /** Gives an Array its `pushRun`, which gathers the elements of many rows into one run. `fills` is as for `pushElement`. */
  takeRuns(fills: boolean): void {
    const items: unknown[] = [];
    this.pushRun = (values, count) => {
      let size = 0;
      for (let index = 0; index <= count; index++) {
        const list = index < count ? values[index] : undefined;
        const isArray = Array.isArray(list);
        if (!isArray || size >= MAX_RUN_ITEMS) {
          pushRun(this.#parts[0]!, items, size);
          size = 0;
        }
        if (isArray) {
          for (let at = 0; at < list.length; at++) items[size++] = fills ? (list[at] ?? TYPE_DEFAULT) : list[at];
          this.#ends.int64((this.#count += list.length));
        } else if (index < count) {
          pushElement(this, list, false);
        }
      }
    };
  }

  /** Gives an Array its `pushPlain`, from that of its elements. */
  takePlain(pushItem: NonNullable<Builder['pushPlain']>, hasQuotes: boolean): void {
    const bounds: number[] = [];
    this.pushPlain = (bytes, start, end) => {
      const count = findPlainItems(bytes, start, end, hasQuotes, bounds);
      if (count < 0) return false;
      for (let index = 0; index < count; index++) {
        if (pushItem(bytes, bounds[index * 2]!, bounds[index * 2 + 1]!)) continue;
        this.#parts[0]!.truncate(this.#count);
        return false;
      }
      this.#ends.int64((this.#count += count));
      return true;
    };
  }

  pushDefault(): void {
    this.#ends.int64(this.#count);
  }

  truncate(count: number): void {
    this.#ends.length = count * 8;
    this.#count = count === 0 ? 0 : this.#ends.view.getUint32((count - 1) * 8, true);
    for (const part of this.#parts) part.truncate(this.#count);
  }

  writePrefix(out: Writer): void {
    for (const part of this.#parts) part.writePrefix?.(out);
  }

  writeData(out: Writer): void {
    this.#ends.moveTo(out);
    for (const part of this.#parts) part.writeData(out);
    this.#count = 0;
  }
}

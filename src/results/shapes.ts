// The three shapes of a result. Each turns a window of columns into a batch, and joins batches into the whole.
import {
  arrayMaker,
  type BlockRecordMaker,
  type InPlace,
  inPlaceMaker,
  objectMaker,
  type TypedArray,
  type Values,
  toColumnValues,
} from '../columns/index.js';
import { memoize, setOwn } from '../runtime/index.js';
import type { ResultColumn } from './source.js';

/** `'objects'` gives `{ name: value }` for each row, `'arrays'` gives `[value]`, `'columns'` gives `{ name: values }`. */
export type Shape = 'objects' | 'arrays' | 'columns';

/** A row, unless its type is given. */
export type AnyRow = Record<string, unknown>;

/** A result in the shape `'columns'`, unless its type is given. */
export type AnyColumns = Record<string, unknown[] | TypedArray>;

/** A row of a result in the shape `'columns'`. */
export type RowOf<Columns> = {
  [Name in keyof Columns]: Columns[Name] extends ArrayLike<infer Value> ? Value : unknown;
};

/** Some rows, in any shape. */
export type ShapedRows = unknown[] | AnyColumns;

/** Makes one shape for one result's columns. */
export interface Shaper {
  /** How many plain arrays {@link join} makes, each with a slot for every row. */
  readonly joinedArrays: number;
  /** Whether all values come as typed arrays, which cost the garbage collector nothing. */
  readonly makesNoValues: boolean;
  batch(columns: Values[], count: number): ShapedRows;
  /** The fast path of `batch`, for a block whose columns can partly be read in place. */
  inPlace?(places: (InPlace | undefined)[]): BlockRecordMaker | undefined;
  join(batches: ShapedRows[]): ShapedRows;
  /** The rows of a batch. Those of `'columns'` are objects. */
  rows(batch: ShapedRows): Iterable<unknown>;
}

/**
 * `isKept` says that the rows will live long. They then get a maker of their own, so that V8 learns to allocate its rows
 * in the old generation at once, and those of streams never.
 */
export function createShaper(shape: Shape, columns: readonly ResultColumn[], isKept: boolean): Shaper {
  if (shape === 'columns') return columnShaper(columns);
  return rowShaper(JSON.stringify([shape, isKept, columns.map(({ name }) => name), columns.map(({ type }) => type)]));
}

/** Cached, because a service repeats the same few queries, and generating the code for their rows each time would slow them. */
const rowShaper = memoize(200, (cacheKey): Shaper => {
  const [shape, , names] = JSON.parse(cacheKey) as [Shape, boolean, string[]];
  return {
    joinedArrays: 1,
    makesNoValues: false,
    batch: shape === 'objects' ? objectMaker(names, cacheKey) : arrayMaker(names.length, cacheKey),
    inPlace: (places) => inPlaceMaker(shape === 'objects' ? names : names.length, places, cacheKey),
    join: (batches) => joinArrays(batches as unknown[][]),
    rows: (batch) => batch as unknown[],
  };
});

function columnShaper(columns: readonly ResultColumn[]): Shaper {
  const toBatch = (values: Values[]): AnyColumns => {
    const batch: AnyColumns = {};
    columns.forEach(({ name }, index) => setOwn(batch, name, values[index]));
    return batch;
  };
  const joinedArrays = columns.filter(({ codec }) => !codec.arrayType).length;
  return {
    joinedArrays,
    makesNoValues: joinedArrays === 0,
    batch: toBatch,
    join: (batches) =>
      toBatch(
        columns.map(({ name, codec }) => {
          const parts = batches.map((batch) => (batch as AnyColumns)[name]!);
          if (parts.length <= 1) return parts[0] ?? toColumnValues(codec, []);
          if (!codec.arrayType) return joinArrays(parts as unknown[][]);
          const whole = new codec.arrayType(lengthOfAll(parts));
          let at = 0;
          for (const part of parts) {
            whole.set(part as number[] & bigint[], at);
            at += part.length;
          }
          return whole;
        }),
      ),
    *rows(batch) {
      const entries = Object.entries(batch as AnyColumns);
      for (let row = 0; row < (entries[0]?.[1].length ?? 0); row++) {
        yield Object.fromEntries(entries.map(([name, values]) => [name, values[row]]));
      }
    },
  };
}

function joinArrays(parts: unknown[][]): unknown[] {
  if (parts.length === 1) return parts[0]!;
  const whole = new Array<unknown>(lengthOfAll(parts));
  let at = 0;
  for (const part of parts) for (let index = 0; index < part.length; index++) whole[at++] = part[index];
  return whole;
}

function lengthOfAll(parts: readonly ArrayLike<unknown>[]): number {
  return parts.reduce((length, part) => length + part.length, 0);
}

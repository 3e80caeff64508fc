// The values of one page. They are made a few at a time, so that they die in the young generation.
import { isAscii } from 'node:buffer';
import type { SchemaElement } from 'hyparquet';
import { UTF8 } from '../../columns/index.js';
import { asBuffer, asDataView } from '../../wire/index.js';
import { HybridReader, lacksValues } from './hybrid.js';
import type { LeafReading, StoredValues } from './stored-values.js';

/**
 * The largest average size of a value, with its four bytes of length, for which the ASCII fast path is tried. The test
 * covers the lengths too, and from 128 on a length is usually not ASCII itself.
 */
const MAX_ASCII_VALUE_BYTES = 4 + 128;

/** Gives the next `count` values that are not absent, or as many as are left. */
export type TakeValues = (count: number) => ArrayLike<unknown>;

/** A dictionary of these values. Numbers lie side by side in it, since boxed ones would cost a cache miss for each row. */
export function buildDictionary(values: ArrayLike<unknown>): ArrayLike<unknown> {
  const entries = Array.from(values);
  return entries.every((entry) => typeof entry === 'number') ? Float64Array.from(entries) : entries;
}

/** The values of a page that holds indexes into a dictionary. */
export function readDictionaryPage(bytes: Buffer, total: number, dictionary: ArrayLike<unknown>): TakeValues {
  const width = bytes[0] ?? 0;
  const reader = new HybridReader(bytes.subarray(1), width);
  let indexes = new Int32Array(0);
  return inTurn(total, (_, count) => {
    if (indexes.length !== count) indexes = new Int32Array(count);
    // With one entry, some writers leave the runs out.
    if (width > 0) reader.read(indexes);
    const values = new Array<unknown>(count);
    for (let index = 0; index < count; index++) {
      const value = dictionary[indexes[index]!];
      if (value === undefined) throw new RangeError('a page points outside its dictionary');
      values[index] = value;
    }
    return values;
  });
}

/** The values of a page in any other encoding. */
export function readPlainPage(
  library: typeof import('hyparquet/src/datapage.js'),
  bytes: Buffer,
  encoding: string,
  total: number,
  element: SchemaElement,
  { isText, convert = (values) => values }: LeafReading,
): TakeValues {
  const { type, type_length: width } = element;
  if (encoding === 'PLAIN' && type!.endsWith('BYTE_ARRAY')) {
    const next = type === 'BYTE_ARRAY' ? varyingBytes(bytes, isText) : fixedBytes(bytes, width!);
    return inTurn(total, (_, count) => convert(next(count)));
  }
  // hyparquet reads fixed-width values from the underlying ArrayBuffer and ignores where the view ends, so it gets a copy.
  const decoder = { type, element, schemaPath: [] } as never;
  const all =
    total === 0
      ? []
      : library.readDataPage(new Uint8Array(bytes), { num_values: total, encoding } as never, decoder).dataPage;
  if (all.length < total) throw lacksValues();
  const decodeText = (stored: Uint8Array): unknown => UTF8.decode(asBuffer(stored), 0, stored.length) ?? stored;
  return inTurn(total, (first, count) => {
    const values = Array.isArray(all) ? all.slice(first, first + count) : all.subarray(first, first + count);
    return convert(isText ? (values as Uint8Array[]).map(decodeText) : values);
  });
}

function inTurn(total: number, make: (first: number, count: number) => ArrayLike<unknown>): TakeValues {
  let taken = 0;
  return (wanted) => {
    const count = Math.min(wanted, total - taken);
    taken += count;
    return count > 0 ? make(taken - count, count) : [];
  };
}

function fixedBytes(bytes: Buffer, width: number): (count: number) => StoredValues {
  const { buffer, byteOffset } = bytes;
  let at = 0;
  return (count) => {
    if (!(width >= 0 && at + count * width <= bytes.length)) throw pastThePage();
    const values = new Array<Uint8Array>(count);
    for (let index = 0; index < count; index++, at += width)
      values[index] = new Uint8Array(buffer, byteOffset + at, width);
    return values;
  };
}

/** Each value has its length in four bytes before it. */
function varyingBytes(bytes: Buffer, isText: boolean | undefined): (count: number) => StoredValues {
  const view = asDataView(bytes);
  let at = 0;
  return (count) => {
    const first = at;
    for (let left = count; left > 0; left--) at += 4 + view.getUint32(at, true);
    if (at > bytes.length) throw pastThePage();
    // The fast path: short ASCII texts are sliced from one string, which saves a native call for each.
    const isRun = isText && at - first <= count * MAX_ASCII_VALUE_BYTES && isAscii(bytes.subarray(first, at));
    const run = isRun ? bytes.toString('latin1', first, at) : undefined;
    const values = new Array<string | Uint8Array>(count);
    for (let index = 0, end = first; index < count; index++) {
      const start = end + 4;
      end = start + view.getUint32(end, true);
      values[index] =
        run?.substring(start - first, end - first) ??
        (isText ? UTF8.decode(bytes, start, end) : undefined) ??
        new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start);
    }
    return values;
  };
}

function pastThePage(): Error {
  return new RangeError('a value reaches past its page');
}

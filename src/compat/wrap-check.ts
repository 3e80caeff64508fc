// The server stores 44 for 300 in a UInt8, without a word. For rows that are given as objects, that is an error here.
import { type DataType, isBytes, isMap, parseType } from '../columns/index.js';
import { invalidValue, withLocation } from '../errors/index.js';
import type { TableColumn } from '../insert/index.js';
import type { Format } from './formats.js';
import { isCopiedObject } from './json-copier.js';

type Fields = Record<string | number, unknown>;

/**
 * Throws a `ConversionError` for an integer among a snapshot's values that its column would wrap. Knowing the types, it
 * also turns bytes for an Array into a list of numbers.
 */
export function checkIntegers(
  values: unknown[],
  format: Format,
  columns: readonly TableColumn[],
  firstRow: number,
): void {
  const types = columns.map(({ type }) => parseType(type));
  const indexes = new Map<unknown, number>(columns.map(({ name }, index) => [name, index]));
  const findColumn = (name: unknown): number =>
    indexes.get(name) ?? columns.findIndex((column) => column.name.toLowerCase() === String(name).toLowerCase());
  const check = (holder: Fields, key: string | number, column: number | undefined, row: number): void => {
    try {
      if (types[column!]) checkValue(holder, key, types[column!]!);
    } catch (error) {
      throw withLocation(error, columns[column!]!.name, firstRow + row);
    }
  };
  const checkRows = (rows: unknown, names: unknown): void => {
    const order = Array.isArray(names) ? names.map(findColumn) : undefined;
    (Array.isArray(rows) ? rows : []).forEach((row: unknown, index) => {
      if (Array.isArray(row)) for (const at of row.keys()) check(row as never, at, order ? order[at] : at, index);
      else if (isCopiedObject(row)) for (const key in row) check(row, key, findColumn(key), index);
    });
  };
  if (format.layout === 'lines')
    return checkRows(values.slice(format.headerLines), format.headerLines > 0 && values[0]);
  for (const document of values.filter(isCopiedObject)) {
    const { data, meta } = document;
    if (format.layout === 'records') checkRows(Object.values(document), undefined);
    else if (format.layout === 'document')
      checkRows(data ?? [document], Array.isArray(meta) && meta.map((column: Fields | null) => column?.name));
    else
      for (const [name, cells] of Object.entries(data ?? {}))
        checkRows(Array.isArray(cells) && cells.map((cell) => [cell]), [name]);
  }
}

function checkValue(holder: Fields, key: string | number, type: DataType): void {
  const value = holder[key] as Fields;
  if (typeof value !== 'object') return checkRange(value, type);
  if (value === null) return;
  if (type.kind === 'array' && isBytes(value))
    return checkValue(Object.assign(holder, { [key]: [...value] }), key, type);
  if (type.kind === 'array' && Array.isArray(value))
    for (const index of value.keys()) checkValue(value, index, type.element);
  else if (type.kind === 'tuple')
    type.elements.forEach((element, index) =>
      checkValue(value, Array.isArray(value) ? index : type.names[index]!, element),
    );
  else if (type.kind === 'map') {
    for (const entry of isMap(value) ? value : Object.entries(value)) {
      checkValue(entry as never, 0, type.key);
      checkValue(entry as never, 1, type.value);
    }
  }
}

function checkRange(value: unknown, type: DataType): void {
  // A number for a day, a time or an Enum is stored as an integer too, and wraps in the same way.
  const isCount = type.kind === 'date' || type.kind === 'instant' || type.kind === 'time' || type.kind === 'enum';
  if (type.kind !== 'integer' && !(isCount && typeof value !== 'string')) return;
  const { kind, bits } = type;
  const signed =
    kind === 'integer' ? type.signed : !(kind === 'date' ? bits === 16 : kind === 'instant' && bits === 32);
  if (typeof value === 'number' && Math.abs(value) < 2 ** (signed ? bits - 1 : bits)) return;
  // The server itself refuses other text, and a minus for an unsigned type.
  if (!(signed ? /^[+-]?\d+$/ : /^\+?\d+$/).test(String(value))) return;
  const integer = BigInt(String(value));
  if (integer === (signed ? BigInt.asIntN(bits, integer) : BigInt.asUintN(bits, integer))) return;
  const least = signed ? -(2n ** BigInt(bits - 1)) : 0n;
  throw invalidValue(value, type.text, `the range is ${least} to ${least + 2n ** BigInt(bits) - 1n}`);
}

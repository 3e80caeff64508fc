// The columns that an insert can fill, each with its codec and with what a row gets that has no value for it.
import { isDeepStrictEqual } from 'node:util';
import { acceptsNull, type Codec, type ColumnCodecs, holdsStates, parseType, TYPE_DEFAULT } from '../columns/index.js';
import { columnCodec, encodeLabel, type Revision, type TableColumn } from '../protocol/index.js';
import { constantDefault } from './defaults.js';
import { isComputed, isSameType, type Schema } from './schema.js';

/** A column that rows can fill. */
export interface TargetColumn extends TableColumn {
  readonly codec: Codec;
  readonly label: Uint8Array;
  /** Whether it holds aggregate states, which the statement must cast from String. */
  readonly isCast: boolean;
  readonly takesNull: boolean;
  /** The value for a row that has none, or `TYPE_DEFAULT`. Absent if only the server can work that out. */
  readonly fill: unknown;
  /** For an array `n.a`, the name of the Nested column `n`. */
  readonly nest: string | undefined;
}

/** Where an insert's rows go. */
export interface Target {
  readonly columns: readonly TargetColumn[];
  /** The whole table, as far as it is known. */
  readonly schema: Schema;
  readonly codecs: ColumnCodecs;
  /** The revision at which blocks are sent. */
  readonly revision?: Revision;
  /** Set to refuse a row whose Nested parts differ in length, which the server would do for its whole block. */
  readonly checksNestedLengths?: boolean;
}

const made = new WeakMap<TableColumn, WeakMap<ColumnCodecs, TargetColumn>>();

/** The target that has these columns of the table. */
export function createTarget(columns: Schema, schema: Schema, codecs: ColumnCodecs, revision?: Revision): Target {
  let names: Set<string> | undefined;
  const prepared = columns.map((column) => {
    // A cached schema serves many small inserts, which then prepare nothing.
    if (!made.has(column)) made.set(column, new WeakMap());
    const byCodecs = made.get(column)!;
    if (!byCodecs.has(codecs))
      byCodecs.set(codecs, prepare(column, (names ??= new Set(schema.map(({ name }) => name))), codecs));
    return byCodecs.get(codecs)!;
  });
  return { columns: prepared, schema, codecs, revision };
}

/** The columns for which a row may have a key. */
export function writableColumns(schema: Schema): Schema {
  return schema.filter((column) => !isComputed(column));
}

function prepare(column: TableColumn, names: ReadonlySet<string>, codecs: ColumnCodecs): TargetColumn {
  const { name, type } = column;
  const isCast = holdsStates(parseType(type));
  return {
    ...column,
    codec: columnCodec(name, type, codecs),
    label: encodeLabel(name, type),
    isCast,
    takesNull: acceptsNull(parseType(type)),
    fill: isCast ? undefined : findFill(column),
    nest: findNest(column, names),
  };
}

/** For an array `n.a`, the name of the Nested column `n`. `names` are those of all columns of the table. */
export function findNest(
  { name, type }: Pick<TableColumn, 'name' | 'type'>,
  names: ReadonlySet<string>,
): string | undefined {
  const prefix = parseType(type).kind === 'array' ? /^([^.]+)\../.exec(name)?.[1] : undefined;
  return names.has(prefix!) ? undefined : prefix;
}

function findFill({ type, expression }: TableColumn): unknown {
  if (expression === undefined) return undefined;
  return expression === '' ? TYPE_DEFAULT : constantDefault(expression, type);
}

/** Whether rows that were encoded for one target are right for the other. */
export function isSameTarget(a: Target, b: Target): boolean {
  return (
    a.columns.length === b.columns.length &&
    a.codecs.context.sessionZone === b.codecs.context.sessionZone &&
    a.columns.every(({ name, type, fill }, index) => {
      const other = b.columns[index]!;
      return name === other.name && isSameType(type, other.type) && isDeepStrictEqual(fill, other.fill);
    })
  );
}

// Reads a column of a Parquet file, at any depth, for a column of a table.
import type { SchemaTree } from 'hyparquet';
import { type DataType, nonNullType, quoteName, structureOf } from '../../columns/index.js';
import { isStandardList } from './file.js';
import { type Conversion, leafReading } from './stored-values.js';

/** How a node is read. */
export interface NodeReading {
  /** The ClickHouse type that holds its values. */
  type: string;
  /** Absent if the values are taken as they are. It also takes null. */
  convert: Conversion | undefined;
}

/** How to read a node for this type, or for a column that takes any. Leaves that must give text are added to `texts`. */
export function nodeReading(node: SchemaTree, named: DataType | undefined, texts: Set<SchemaTree>): NodeReading {
  const target = named && structureOf(nonNullType(named));
  if (node.element.repetition_type === 'REPEATED') return listOf(contentOf(node, itemOf(target), texts));
  const { type, convert } = contentOf(node, target, texts);
  const isNullable = node.element.repetition_type === 'OPTIONAL' && node.children.length === 0;
  return {
    type: isNullable ? `Nullable(${type})` : type,
    convert: convert && ((value) => (value === null || value === undefined ? null : convert(value))),
  };
}

function contentOf(node: SchemaTree, target: DataType | undefined, texts: Set<SchemaTree>): NodeReading {
  const { element, children } = node;
  if (children.length === 0) {
    const { type, isText, convert } = leafReading(element, target);
    if (isText) texts.add(node);
    return { type, convert: target?.text === 'Tuple()' ? () => [] : convert };
  }
  if (isStandardList(node)) return listOf(nodeReading(children[0]!.children[0]!, itemOf(target), texts));
  const kind = element.logical_type?.type ?? element.converted_type;
  if (kind === 'VARIANT')
    throw new RangeError(`the column ${node.path.join('.')} has the type VARIANT, which is not supported`);
  if (kind === 'LIST') {
    const { type, convert = (list) => list } = nodeReading(children[0]!, target, texts);
    return { type, convert: (group: never[]) => convert(group[0]!) };
  }
  return kind?.startsWith('MAP') && children[0]!.children.length === 2
    ? mapOf(children[0]!, target, texts)
    : structOf(node, target, texts);
}

function itemOf(target: DataType | undefined): DataType | undefined {
  return target && /^(Array|QBit)$/.test(target.family) ? structureOf(target.inner[0]!) : undefined;
}

function listOf({ type, convert }: NodeReading): NodeReading {
  return { type: `Array(${type})`, convert: convert && ((items: never[]) => items.map(convert)) };
}

/** Entries keep the order of keys, and those that repeat. */
function mapOf(entry: SchemaTree, target: DataType | undefined, texts: Set<SchemaTree>): NodeReading {
  const isMap = target?.family === 'Map';
  const parts = entry.children.map((child, index) =>
    nodeReading(child, isMap ? target.inner[index] : undefined, texts),
  );
  return {
    type: `Map(${parts[0]!.type.replace(/^Nullable\((.*)\)$/, '$1')}, ${parts[1]!.type})`,
    convert(group: never[][][]) {
      const entries = group[0]!.map((pair) => valuesOf(parts, pair) as [unknown, unknown]);
      return isMap ? entries : new Map(entries);
    },
  };
}

/** Fields match a Tuple's elements by name if both have names, and otherwise by position. */
function structOf({ children }: SchemaTree, target: DataType | undefined, texts: Set<SchemaTree>): NodeReading {
  const names = children.map(({ element }) => element.name);
  const isTuple = target?.family === 'Tuple';
  const isNumbered = names.every((name, index) => name === String(index + 1));
  const isByPosition = isTuple && (isNumbered || target.names.length === 0);
  const parts = children.map((child, index) =>
    nodeReading(
      child,
      isTuple ? target.inner[isByPosition ? index : target.names.indexOf(names[index]!)] : undefined,
      texts,
    ),
  );
  return {
    type: `Tuple(${parts.map(({ type }, index) => (isNumbered ? type : `${quoteName(names[index]!)} ${type}`)).join(', ')})`,
    convert(group: never[]) {
      const values = valuesOf(parts, group);
      return isByPosition ? values : Object.fromEntries(values.map((value, index) => [names[index], value]));
    },
  };
}

function valuesOf(parts: NodeReading[], group: never[]): unknown[] {
  return parts.map(({ convert }, index) => (convert ? convert(group[index]!) : group[index]) ?? null);
}

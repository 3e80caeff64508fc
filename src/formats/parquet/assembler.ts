// Puts nested values together from Parquet's flat columns, in the form that a column of a table takes.
import type { SchemaTree } from 'hyparquet';
import { type DataType, innerTypes, parseType, quoteName, unwrappedName } from '../../columns/index.js';
import { innerNull } from '../../text/index.js';
import type { ParquetFile } from './file.js';
import { LeafReader } from './leaf-reader.js';
import { type Page, readPages } from './pages.js';
import { type SchemaPosition, childPosition, ROOT } from './schema-position.js';
import { leafReading } from './stored-values.js';

/** Reads a node of a file's schema. */
export interface Assembler {
  /** The ClickHouse type that holds its values. */
  type: string;
  /** Whether they are text, which may be anyone's spelling of a value. */
  isText?: boolean | undefined;
  leaves: LeafReader[];
  next(): unknown;
  /** The fast path of `count` calls of `next`, for a column that is not nested. */
  take?(count: number): ArrayLike<unknown>;
}

/** A node with all that is known of it. `target` is the type that it is read for, if that is known. */
interface Node {
  file: ParquetFile;
  tree: SchemaTree;
  place: SchemaPosition;
  target: DataType | undefined;
}

/** The assembler of one of the file's columns. */
export function columnAssembler(file: ParquetFile, tree: SchemaTree, target: DataType | undefined): Assembler {
  return assembler(childNode({ file, place: ROOT }, tree, target));
}

function childNode(
  { file, place }: Pick<Node, 'file' | 'place'>,
  tree: SchemaTree,
  target: DataType | undefined,
): Node {
  return { file, tree, place: childPosition(place, tree.element), target };
}

function assembler(node: Node): Assembler {
  const { tree, place, target } = node;
  if (tree.element.repetition_type === 'REPEATED')
    return listAssembler(place, contentAssembler({ ...node, target: elementType(target) }));
  const content = contentAssembler(node);
  if (tree.element.repetition_type !== 'OPTIONAL') return content;
  if (tree.children.length === 0) return { ...content, type: `Nullable(${content.type})` };
  const absent = place.path.length > 1 ? innerNull(target) : null;
  return { ...content, next: () => (skipsAbsent(content, place) ? absent : content.next()) };
}

function contentAssembler(node: Node): Assembler {
  const { element, children } = node.tree;
  if (children.length === 0) return leafAssembler(node);
  const kind = element.logical_type?.type ?? element.converted_type;
  if (kind === 'VARIANT')
    throw new RangeError(`the column ${node.place.path.join('.')} has the type VARIANT, which is not supported`);
  const group = childNode(node, children[0]!, node.target);
  const { name, repetition_type } = group.tree.element;
  const parts = group.tree.children;
  if (children.length > 1 || repetition_type !== 'REPEATED') return structAssembler(node);
  if (kind?.startsWith('MAP') && parts.length === 2) return mapAssembler(group);
  if (kind !== 'LIST') return structAssembler(node);
  // Old writers repeat the element itself, with no group between.
  const isOldStyle = parts.length !== 1 || name === 'array' || name === `${element.name}_tuple`;
  return isOldStyle
    ? assembler(group)
    : listAssembler(group.place, assembler(childNode(group, parts[0]!, elementType(node.target))));
}

function leafAssembler({ file, tree: { element }, place, target }: Node): Assembler {
  const reading = leafReading(element, target);
  const index = file.metadata.schema.filter((other, at) => at > 0 && !other.num_children).indexOf(element);
  function* pages(): Iterable<Page> {
    for (const { columns } of file.metadata.row_groups)
      yield* readPages(file, columns[index]!.meta_data!, element, place, reading);
  }
  const leaf = new LeafReader(pages(), place.definition);
  return {
    type: reading.type,
    isText: reading.isText,
    leaves: [leaf],
    next: () => leaf.next(),
    take: (count) => leaf.take(count),
  };
}

/** Passes over a node that is absent here. Each of its leaves has one entry that says so. */
function skipsAbsent({ leaves }: Assembler, { definition }: SchemaPosition): boolean {
  if (leaves[0]!.definition >= definition) return false;
  for (const leaf of leaves) leaf.next();
  return true;
}

function elementType(target: DataType | undefined): DataType | undefined {
  return target?.kind === 'array' ? target.element : undefined;
}

function listAssembler(place: SchemaPosition, item: Assembler): Assembler {
  const first = item.leaves[0]!;
  return {
    type: `Array(${item.type})`,
    leaves: item.leaves,
    next() {
      if (skipsAbsent(item, place)) return [];
      const items = [item.next()];
      while (first.repetition === place.repetition) items.push(item.next());
      return items;
    },
  };
}

/** Entries keep the order of keys, and those that repeat. */
function mapAssembler(group: Node): Assembler {
  const types = group.target?.kind === 'map' ? innerTypes(group.target) : undefined;
  const parts = group.tree.children.map((child, index) => assembler(childNode(group, child, types?.[index])));
  const entries = listAssembler(group.place, sideBySide(parts));
  return {
    type: `Map(${unwrappedName(parseType(parts[0]!.type))}, ${parts[1]!.type})`,
    leaves: entries.leaves,
    next: types ? entries.next : () => new Map(entries.next() as [unknown, unknown][]),
  };
}

/** Fields match a Tuple's elements by name if both have names, and otherwise by position. */
function structAssembler(node: Node): Assembler {
  const names = node.tree.children.map(({ element }) => element.name);
  const tuple = node.target?.kind === 'tuple' ? node.target : undefined;
  const isNumbered = names.every((name, index) => name === String(index + 1));
  const isByPosition = tuple && (isNumbered || tuple.names.length === 0);
  const parts = node.tree.children.map((child, index) =>
    assembler(childNode(node, child, tuple?.elements[isByPosition ? index : tuple.names.indexOf(names[index]!)])),
  );
  const { leaves, next } = sideBySide(parts);
  return {
    type: `Tuple(${parts.map(({ type }, index) => (isNumbered ? type : `${quoteName(names[index]!)} ${type}`)).join(', ')})`,
    leaves,
    next: isByPosition ? next : () => Object.fromEntries(parts.map((part, index) => [names[index], part.next()])),
  };
}

function sideBySide(parts: Assembler[]): Assembler {
  return { type: '', leaves: parts.flatMap(({ leaves }) => leaves), next: () => parts.map((part) => part.next()) };
}

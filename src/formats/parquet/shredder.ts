// Takes nested values apart into Parquet's flat columns, with the levels that say how to put them together again.
import type { SchemaElement } from 'hyparquet-writer';
import { acceptsNull, type DataType, hasMembers, type ScalarType } from '../../columns/index.js';
import { createFormatter, FILE_JSON } from '../../text/index.js';
import { LeafWriter } from './leaf-writer.js';
import { type SchemaPosition, childPosition, ROOT } from './schema-position.js';
import { type PlainType, toParquetType, TEXT } from './plain-values.js';

/** A node of a file's schema. */
interface Shredder {
  /** The node and all below it, in the order of the schema. */
  elements: SchemaElement[];
  leaves: LeafWriter[];
  add(value: unknown, repetition: number): void;
}

/** The node of a column, or of a part of one. One whose values have types of their own is written as JSON text. */
export function shredder(name: string, type: DataType, parent: SchemaPosition = ROOT): Shredder {
  const isOptional = acceptsNull(type);
  const element: SchemaElement = { name, repetition_type: isOptional ? 'OPTIONAL' : 'REQUIRED' };
  const node = contentShredder(element, type, childPosition(parent, element));
  if (!isOptional) return node;
  return {
    ...node,
    add: (value, repetition) => (value === null ? markAbsent(node, repetition, parent) : node.add(value, repetition)),
  };
}

function contentShredder(element: SchemaElement, type: DataType, place: SchemaPosition): Shredder {
  // Parquet has no group without fields, so an empty Tuple is JSON text too.
  if (hasMembers(type) || (type.kind === 'tuple' && type.elements.length === 0)) {
    const format = createFormatter(type, FILE_JSON);
    const stored: PlainType['element'] =
      type.kind === 'json' ? { type: 'BYTE_ARRAY', converted_type: 'JSON' } : TEXT.element;
    return leaf(element, place, { element: stored, write: (out, value) => TEXT.write(out, format(value) as never) });
  }
  switch (type.kind) {
    case 'array':
      return repeated({ ...element, converted_type: 'LIST' }, 'list', place, (inner) =>
        shredder('element', type.element, inner),
      );
    case 'map':
      return repeated({ ...element, converted_type: 'MAP' }, 'key_value', place, (inner) =>
        fields(['key', 'value'], [0, 1], [type.key, type.value], inner),
      );
    case 'tuple': {
      const keys = type.elements.map((_, index) => type.names[index] ?? index);
      const names = keys.map((key) => (typeof key === 'number' ? String(key + 1) : key));
      const node = fields(names, keys, type.elements, place);
      return { ...node, elements: [{ ...element, num_children: keys.length }, ...node.elements] };
    }
    default:
      return leaf(element, place, toParquetType(type as ScalarType));
  }
}

function leaf(element: SchemaElement, place: SchemaPosition, { element: stored, write }: PlainType): Shredder {
  const writer = new LeafWriter({ ...element, ...stored }, place);
  return {
    elements: [writer.element],
    leaves: [writer],
    add(value, repetition) {
      writer.mark(repetition, place.definition);
      write(writer.values, value as never);
    },
  };
}

/** Nodes side by side, each of which takes what a value has at its key. */
function fields(
  names: string[],
  keys: (string | number)[],
  types: readonly DataType[],
  place: SchemaPosition,
): Shredder {
  const nodes = names.map((name, index) => shredder(name, types[index]!, place));
  return {
    elements: nodes.flatMap(({ elements }) => elements),
    leaves: nodes.flatMap(({ leaves }) => leaves),
    add: (value, repetition) =>
      nodes.forEach((node, index) => node.add((value as Record<string, unknown>)[keys[index]!], repetition)),
  };
}

function repeated(
  element: SchemaElement,
  name: string,
  place: SchemaPosition,
  itemAt: (place: SchemaPosition) => Shredder,
): Shredder {
  const group: SchemaElement = {
    name,
    repetition_type: 'REPEATED',
    num_children: element.converted_type === 'MAP' ? 2 : 1,
  };
  const inner = childPosition(place, group);
  const item = itemAt(inner);
  return {
    elements: [{ ...element, num_children: 1 }, group, ...item.elements],
    leaves: item.leaves,
    add(value, repetition) {
      const items = value as ArrayLike<unknown>;
      if (items.length === 0) markAbsent(item, repetition, place);
      for (let index = 0; index < items.length; index++)
        item.add(items[index], index === 0 ? repetition : inner.repetition);
    },
  };
}

function markAbsent({ leaves }: Shredder, repetition: number, deepestPresent: SchemaPosition): void {
  for (const writer of leaves) writer.mark(repetition, deepestPresent.definition);
}

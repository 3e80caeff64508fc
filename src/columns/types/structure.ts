// Questions about the types inside a type.
import type { DataType } from './data-type.js';
import { quoteName } from './quoting.js';

/** The types directly inside this one. */
export function innerTypes(type: DataType): readonly DataType[] {
  switch (type.kind) {
    case 'array':
      return [type.element];
    case 'map':
      return [type.key, type.value];
    case 'tuple':
      return type.elements;
    case 'variant':
      return type.members;
    case 'json':
      return [...type.typedPaths.values()];
    default:
      return [];
  }
}

/** Whether the type, or any type inside it, passes the test. */
export function containsType(type: DataType, test: (type: DataType) => boolean): boolean {
  return test(type) || innerTypes(type).some((inner) => containsType(inner, test));
}

/** Whether `null` is a value of the type. */
export function acceptsNull({ kind, isNullable }: DataType): boolean {
  return isNullable || kind === 'nothing' || kind === 'variant' || kind === 'dynamic';
}

/** Whether `''` is a value of the type. */
export function holdsEmptyText(type: DataType): boolean {
  return type.kind === 'string' || (type.kind === 'enum' && type.labels.some(([label]) => label.length === 0));
}

/** Whether the text of a value is a list of other values in brackets. */
export function hasBrackets({ kind }: DataType): boolean {
  return kind === 'array' || kind === 'map' || kind === 'tuple';
}

/** Whether values of the type, or parts of them, have types of their own. */
export function hasMembers(type: DataType): boolean {
  return containsType(type, ({ kind }) => kind === 'variant' || kind === 'dynamic' || kind === 'json');
}

/** Whether values of the type are, or hold, states of aggregate functions. */
export function holdsStates(type: DataType): boolean {
  return containsType(type, ({ kind }) => kind === 'state');
}

/**
 * The name of a type that has the same values, but with other scalars where `replace` gives a name. It has no
 * LowCardinality, and is spelt with plain Arrays, Maps and Tuples. Types whose values have members stay as they are.
 */
export function rewriteType(type: DataType, replace: (scalar: DataType) => string | undefined): string {
  const inner = innerTypes(type).map((part) => rewriteType(part, replace));
  let text: string;
  if (type.kind === 'array') text = `Array(${inner[0]})`;
  else if (type.kind === 'map') text = `Map(${inner.join(', ')})`;
  else if (type.kind !== 'tuple') text = replace(type) ?? unwrappedName(type);
  else
    text = `Tuple(${inner.map((part, at) => (type.names[at] ? `${quoteName(type.names[at])} ${part}` : part)).join(', ')})`;
  return type.isNullable ? `Nullable(${text})` : text;
}

/**
 * The type in which a column travels. States lie back to back with no lengths, in a layout of each function's own, so
 * they can only travel as strings, which the server casts them to and from.
 */
export function withStatesAsStrings(type: DataType): string {
  return holdsStates(type) ? rewriteType(type, ({ kind }) => (kind === 'state' ? 'String' : undefined)) : type.text;
}

/** The type's name without Nullable or any other wrapper. */
export function unwrappedName({ text, family, syntax }: DataType): string {
  return syntax.name === family ? text : unwrappedName(syntax.inner[0]!);
}

// `ref('data', '->').key('a').at(0)`, for each kind of column that has parts.
import { IdentifierNode, JSONPathNode, type JSONReferenceNode, type OperationNode, ValueNode } from 'kysely';
import type { DataType } from '../columns/index.js';
import { joinNodes, raw } from './nodes.js';

type Key = string | number;

const literal = (value: Key): ValueNode => ValueNode.createImmediate(value);

/**
 * The expression for a part of a column. A column of unknown type is taken for JSON. `isSelected` says that the part goes
 * into the result, where an object must be given whole. Elsewhere the plain path is used, for which the server reads least.
 */
export function jsonPathExpression(
  { reference, traversal }: JSONReferenceNode,
  type: DataType | undefined,
  isSelected: boolean,
): OperationNode {
  const isPath = JSONPathNode.is(traversal);
  const operator = (isPath ? traversal.inOperator : traversal.operator)?.operator;
  const keys: Key[] = isPath
    ? traversal.pathLegs.map((leg) => (leg.type === 'Member' ? String(leg.value) : toPosition(leg.value)))
    : traversal.values.map(({ value }) => (typeof value === 'string' ? value : toPosition(value)));
  if (type?.kind === 'string') {
    const wanted = operator === '->>' ? 'Nullable(String)' : 'Dynamic';
    return raw`JSONExtract(${joinNodes([reference, ...keys.map(literal), literal(wanted)], ', ')})`;
  }
  if (type && type.kind !== 'json') return descend(reference, type, keys);
  const names: string[] = [];
  for (const key of keys)
    if (typeof key === 'number' || type?.typedPaths.has(names.join('.'))) break;
    else names.push(key);
  const path = joinNodes(names.map(IdentifierNode.create), '.');
  const value = names.length > 0 ? raw`${reference}.${path}` : reference;
  const pathType = type?.typedPaths.get(names.join('.'));
  if (!isSelected || pathType || names.length === 0 || names.length < keys.length)
    return descend(value, pathType, keys.slice(names.length));
  const object = raw`${reference}.^${path}`;
  return raw`if(toJSONString(${object}) = '{}', ${value}, cast(${object} as Dynamic))`;
}

/** Kysely counts from 0, and from the end with a negative number, `last` or `#-1`. ClickHouse counts from 1. */
function toPosition(index: unknown): number {
  const position = index === 'last' ? -1 : Number(String(index).replace('#', ''));
  return position < 0 ? position : position + 1;
}

function descend(node: OperationNode, type: DataType | undefined, [key, ...rest]: Key[]): OperationNode {
  if (key === undefined) return node;
  if (type?.kind === 'map') return descend(raw`${node}[${literal(key)}]`, type.value, rest);
  if (typeof key === 'number' && type?.kind !== 'tuple')
    return descend(raw`${node}[${literal(key)}]`, type?.kind === 'array' ? type.element : undefined, rest);
  const element =
    type?.kind === 'tuple' ? type.elements[typeof key === 'number' ? key - 1 : type.names.indexOf(key)] : undefined;
  return descend(raw`tupleElement(${node}, ${literal(key)})`, element, rest);
}

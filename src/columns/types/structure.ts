import { type DataType, innerType, nonNullType } from './data-type.js';
import { parseType } from './parse.js';

const GEO_TYPES = new Map([
  ['Point', 'Tuple(Float64, Float64)'],
  ['MultiPoint', 'Array(Point)'],
  ['Ring', 'Array(Point)'],
  ['LineString', 'Array(Point)'],
  ['MultiLineString', 'Array(LineString)'],
  ['Polygon', 'Array(Ring)'],
  ['MultiPolygon', 'Array(Polygon)'],
  ['Geometry', 'Variant(LineString, MultiLineString, MultiPolygon, Point, Polygon, Ring)'],
]);

/** What a type is made of, where its name is only another name for that: the geo types, Nested, SimpleAggregateFunction. */
export function structureOf(type: DataType): DataType {
  if (type.family === 'SimpleAggregateFunction') return structureOf(innerType(type));
  if (type.family === 'Nested') return parseType(`Array(Tuple${type.text.slice('Nested'.length)})`);
  const geo = GEO_TYPES.get(type.family);
  return geo ? { ...parseType(geo), text: type.text } : type;
}

/** {@link structureOf} the type inside any Nullable and LowCardinality. */
export function coreOf(type: DataType): DataType {
  return structureOf(nonNullType(type));
}

/** Whether the text of a value is a list of other values in brackets. */
export function hasBrackets(type: DataType): boolean {
  return /^(Array|QBit|Map|Tuple)$/.test(coreOf(type).family);
}

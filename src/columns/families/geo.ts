// The geo types. Each is another name for Arrays and Tuples of coordinates, and Geometry is a Variant of the others.
import type { Families, Family } from '../types/data-type.js';
import { defineVariant } from './variant.js';

/** In the order of their discriminators. */
const GEOMETRY_MEMBERS = ['LineString', 'MultiLineString', 'MultiPolygon', 'Point', 'Polygon', 'Ring'];

function madeOf(structure: string): Family {
  return { define: (_, types) => types.parse(structure) };
}

/** Point to MultiPolygon, and Geometry. */
export const GEO_FAMILIES: Families = {
  Point: madeOf('Tuple(Float64, Float64)'),
  MultiPoint: madeOf('Array(Point)'),
  Ring: madeOf('Array(Point)'),
  LineString: madeOf('Array(Point)'),
  MultiLineString: madeOf('Array(LineString)'),
  Polygon: madeOf('Array(Ring)'),
  MultiPolygon: madeOf('Array(Polygon)'),
  Geometry: { define: ({ text }, types) => defineVariant(text, GEOMETRY_MEMBERS.map(types.parse), types) },
};

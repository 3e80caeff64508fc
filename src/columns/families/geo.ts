// The geo types. Each is another name for Arrays and Tuples of coordinates, and Geometry is a Variant of the others.
import type { Families, Family } from '../types/data-type.js';
import { defineVariant } from './variant.js';

/** In the order of their discriminators. */
const GEOMETRY_MEMBERS = ['LineString', 'MultiLineString', 'MultiPolygon', 'Point', 'Polygon', 'Ring'];

function aliasFor(structure: string): Family {
  return { define: (_, types) => types.parse(structure) };
}

/** Point to MultiPolygon, and Geometry. */
export const GEO_FAMILIES: Families = {
  Point: aliasFor('Tuple(Float64, Float64)'),
  MultiPoint: aliasFor('Array(Point)'),
  Ring: aliasFor('Array(Point)'),
  LineString: aliasFor('Array(Point)'),
  MultiLineString: aliasFor('Array(LineString)'),
  Polygon: aliasFor('Array(Ring)'),
  MultiPolygon: aliasFor('Array(Polygon)'),
  Geometry: { define: ({ text }, types) => defineVariant(text, GEOMETRY_MEMBERS.map(types.parse), types) },
};

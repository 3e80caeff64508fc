// The geo types. Each is another name for Arrays and Tuples of coordinates, and Geometry is a Variant of the others.
import type { Families, Family } from '../types/data-type.js';
import { defineVariant } from './variant.js';

/** In the order of their discriminators. The first six are sorted, and MultiPoint comes last because it was added later. */
const GEOMETRY_MEMBERS = ['LineString', 'MultiLineString', 'MultiPolygon', 'Point', 'Polygon', 'Ring', 'MultiPoint'];
/** The release from which a Geometry can hold a MultiPoint. */
const MULTI_POINT_RELEASE = 2608;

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
  Geometry: {
    define({ text }, types) {
      const members = GEOMETRY_MEMBERS.map(types.parse);
      const [older, newer] = [defineVariant(text, members.slice(0, -1), types), defineVariant(text, members, types)];
      return {
        ...newer,
        // An older server would not know the discriminator, so the driver refuses the value first.
        createCodec: (context, inner) =>
          ((context.release ?? Infinity) < MULTI_POINT_RELEASE ? older : newer).createCodec(context, inner),
      };
    },
  },
};

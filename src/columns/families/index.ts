// The families of types. To add one, write its file and add its line here.
import type { Families, Family } from '../types/data-type.js';
import { AGGREGATE_FAMILIES } from './aggregate.js';
import { ARRAY_FAMILIES } from './array.js';
import { BOOL_FAMILIES } from './bool.js';
import { DATE_TIME_FAMILIES } from './date-time.js';
import { DATE_FAMILIES } from './date.js';
import { DECIMAL_FAMILIES } from './decimal.js';
import { DYNAMIC_FAMILIES } from './dynamic.js';
import { ENUM_FAMILIES } from './enum.js';
import { FLOAT_FAMILIES } from './float.js';
import { GEO_FAMILIES } from './geo.js';
import { INTEGER_FAMILIES } from './integer.js';
import { IP_FAMILIES } from './ip.js';
import { JSON_FAMILIES } from './json.js';
import { LOW_CARDINALITY_FAMILIES } from './low-cardinality.js';
import { MAP_FAMILIES } from './map.js';
import { NULLABLE_FAMILIES } from './nullable.js';
import { QBIT_FAMILIES } from './qbit.js';
import { STRING_FAMILIES } from './string.js';
import { TIME_FAMILIES } from './time.js';
import { TUPLE_FAMILIES } from './tuple.js';
import { UUID_FAMILIES } from './uuid.js';
import { VARIANT_FAMILIES } from './variant.js';

const ALL: Families[] = [
  AGGREGATE_FAMILIES,
  ARRAY_FAMILIES,
  BOOL_FAMILIES,
  DATE_FAMILIES,
  DATE_TIME_FAMILIES,
  DECIMAL_FAMILIES,
  DYNAMIC_FAMILIES,
  ENUM_FAMILIES,
  FLOAT_FAMILIES,
  GEO_FAMILIES,
  INTEGER_FAMILIES,
  IP_FAMILIES,
  JSON_FAMILIES,
  LOW_CARDINALITY_FAMILIES,
  MAP_FAMILIES,
  NULLABLE_FAMILIES,
  QBIT_FAMILIES,
  STRING_FAMILIES,
  TIME_FAMILIES,
  TUPLE_FAMILIES,
  UUID_FAMILIES,
  VARIANT_FAMILIES,
];

/** Every family by name. One that has no `define` is only another spelling. */
export const FAMILIES: ReadonlyMap<string, Partial<Family>> = new Map(ALL.flatMap((some) => Object.entries(some)));

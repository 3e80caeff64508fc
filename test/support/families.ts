// A value of every family of types: as the server makes it from SQL, and as the driver must give and take it.
import { ZonedDate } from '../../src/index.js';

export const SERVER_ZONE = 'America/St_Johns';

/** Settings without which the server refuses to create some types. */
export const ALL_TYPES = {
  allow_suspicious_low_cardinality_types: 1,
  allow_suspicious_variant_types: 1,
  allow_suspicious_fixed_string_types: 1,
  allow_experimental_nullable_tuple_type: 1,
  flatten_nested: 0,
};

const sample = (family, type, literal, value) => ({
  family,
  type,
  expression: `CAST(${literal}, $t$${type}$t$)`,
  value,
});
const plain = (type, literal, value) => sample(/^\w+/.exec(type)[0], type, literal, value);

const integers = [8, 16, 32, 64, 128, 256].flatMap((bits) => {
  const [min, max] = [-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits) - 1n];
  const read = bits < 64 ? Number : BigInt;
  return [plain(`Int${bits}`, `'${min + 1n}'`, read(min + 1n)), plain(`UInt${bits}`, `'${max - 1n}'`, read(max - 1n))];
});
const intervals = 'Nanosecond Microsecond Millisecond Second Minute Hour Day Week Month Quarter Year'
  .split(' ')
  .map((unit) => plain(`Interval${unit}`, '-3', -3n));
// prettier-ignore
const ring = [[0, 0], [4, 0.5], [-1, 3]];
const RING = '[(0, 0), (4, 0.5), (-1, 3)]';

export const SAMPLES = [
  ...integers,
  ...intervals,
  plain('BFloat16', '-1.5', -1.5),
  plain('Float32', '0.1', Math.fround(0.1)),
  plain('Float64', '-1e300', -1e300),
  plain('Bool', 'true', true),
  plain('Decimal(18, 2)', "'-19.90'", '-19.90'),
  plain('Decimal32(9)', "'0.000000001'", '0.000000001'),
  plain('Decimal64(0)', "'999999999999999999'", '999999999999999999'),
  plain('Decimal128(10)', "'-1234567890123456789012345678.0123456789'", '-1234567890123456789012345678.0123456789'),
  plain('Decimal256(38)', `'${'9'.repeat(38)}.${'1'.repeat(38)}'`, `${'9'.repeat(38)}.${'1'.repeat(38)}`),
  plain('String', String.raw`'größe\t\'日本語\\'`, "größe\t'日本語\\"),
  plain('FixedString(5)', "'ab'", 'ab'),
  plain('Date', "'2149-06-06'", new Date('2149-06-06')),
  plain('Date32', "'1969-12-31'", new Date('1969-12-31')),
  plain("DateTime('Asia/Tokyo')", '1710504000', new Date(1710504000_000)),
  plain('DateTime32', '1710504000', new Date(1710504000_000)),
  plain("DateTime64(3, 'UTC')", "'1969-12-31 23:59:59.750'", new Date(-250)),
  plain('DateTime64(9)', "'1710504000.123456789'", new ZonedDate(1710504000_123456789n, SERVER_ZONE)),
  plain('Time', "'-25:00:01'", '-25:00:01'),
  plain('Time64(3)', "'-25:00:01.500'", '-25:00:01.500'),
  plain("Enum('a', 'b')", "'b'", 'b'),
  plain("Enum8('low' = -128, 'none' = 0, 'high' = 127)", "'high'", 'high'),
  plain("Enum16('low' = -32768, 'none' = 0, 'high' = 32767)", "'high'", 'high'),
  plain('UUID', "'61f0c404-5cb3-11e7-907b-a6006ad3dba0'", '61f0c404-5cb3-11e7-907b-a6006ad3dba0'),
  plain('IPv4', "'192.0.2.1'", '192.0.2.1'),
  plain('IPv6', "'2001:db8:0:0:1:0:0:1'", '2001:db8::1:0:0:1'),
  sample('Nothing', 'Tuple(Nullable(Nothing), UInt8)', '(NULL, 1)', [null, 1]),
  plain('Nullable(Int32)', '-7', -7),
  plain('Nullable(Tuple(a UInt8, b String))', "(1, 'x')", { a: 1, b: 'x' }),
  plain('LowCardinality(String)', "'k'", 'k'),
  plain('LowCardinality(Nullable(UInt16))', '300', 300),
  plain('SimpleAggregateFunction(sum, UInt64)', '5', 5n),
  plain('Array(Array(Nullable(String)))', "[['a', NULL], []]", [['a', null], []]),
  plain('Tuple(UInt8, Tuple(s String, n Int64))', "(1, ('x', -2))", [1, { s: 'x', n: -2n }]),
  plain('Nested(a UInt8, b String)', "[(1, 'x'), (2, 'y')]", [{ a: 1, b: 'x' }, { a: 2, b: 'y' }]), // prettier-ignore
  plain('Map(String, Array(UInt8))', "map('k', [1], '', [])", new Map(Object.entries({ k: [1], '': [] }))),
  plain('QBit(Float32, 9)', '[1, 2, 3, 4, 5, 6, 7, 8, -0.5]', [1, 2, 3, 4, 5, 6, 7, 8, -0.5]),
  plain('QBit(BFloat16, 2)', '[1.5, -2]', [1.5, -2]),
  plain('Point', '(1.5, -2)', [1.5, -2]),
  plain('Ring', RING, ring),
  plain('LineString', RING, ring),
  plain('MultiLineString', `[${RING}]`, [ring]),
  plain('Polygon', `[${RING}]`, [ring]),
  plain('MultiPolygon', `[[${RING}]]`, [[ring]]),
  plain('Geometry', `CAST([[${RING}]], 'MultiPolygon')`, [[ring]]),
  plain('Variant(Array(UInt8), Int64, String)', 'toInt64(7)', 7n),
  plain('Dynamic', "['a', 'b']", ['a', 'b']),
  plain('JSON(id UInt8)', `'{"id": 1, "a": {"b": [1, 2], "c": "x"}}'`, { id: 1, a: { b: [1n, 2n], c: 'x' } }),
];

/** Those that a table can have as a column. */
export const STORABLE = SAMPLES.filter(({ family }) => family !== 'Nothing');

/** A table's columns, one for each storable sample, and a SELECT list that fills them. */
export const EVERY_TYPE = {
  columns: STORABLE.map(({ type }, index) => `c${index} ${type}`).join(', '),
  values: STORABLE.map(({ expression }, index) => `${expression} AS c${index}`).join(', '),
};

// Random types with random values for them: edges, the other forms that an insert takes, and values that do not fit.
import { inspect } from 'node:util';
import { typed, ZonedDate } from '../../src/index.js';
import { seededRandom } from './random.js';

/** Small cases of kinds that the usual number of seeds seldom reaches. Each is a type, and then its values. */
const RARE_CASES = [
  ['Float64', null],
  ['AggregateFunction(sum, UInt64)', Buffer.alloc(8, 1)],
  ['Variant(String, Tuple(`a` UInt8))', typed('Tuple(`a` UInt8)', { a: 1 })],
  ['Array(Float64)', [1.5, 2 ** 40 + 1, 70000]],
  ['Array(Array(Array(UInt8)))', [[new Set([1])]]],
  ['QBit(Float32, 1)', [NaN]],
  ['Geometry', [1, 2]],
  ['Geometry', typed('Ring', [[Infinity, 0]])],
  ['Geometry', typed('Ring', [[2 ** 64, 0]])],
  ['Dynamic', ["it's"]],
  ['Variant(String, UInt8)', 'true'],
  ['Variant(String, UInt8)', '1.5'],
  ['Variant(Tuple(Int16), UUID)', [1]],
  ['JSON(t Decimal(20, 2))', { t: '999999999999999999.99' }],
  ['DateTime64(9)', new ZonedDate(2n ** 63n - 1n, 'UTC')],
  ['Array(DateTime64(3))', [new Date('2299-01-01T00:00:00.100Z'), new ZonedDate(100_000_000n, 'UTC')]],
  ['Map(Float64, UInt8)', new Map([[1e20, 1]])],
  ['Nullable(Float64)', ''],
];

/**
 * The rare cases, and then a type with `count` values for each seed from 1 to `seeds`. `invalidPercent` is the percentage of
 * values, at each depth, that are meant not to fit. The environment variable SEEDS raises the number of seeds, and SEED
 * picks a single one.
 */
export function randomSamples({ seeds, count, invalidPercent = 0 }) {
  const makeSample = (seed) => {
    const dice = createDice(seed, invalidPercent);
    const { type, value } = dice.chance(1) ? aggregateState(dice) : anyType(dice, dice.pick([0, 0, 1, 1, 1, 2, 2, 3]));
    return { name: `seed ${seed}`, type, values: Array.from({ length: count }, value) };
  };
  if (process.env.SEED) return [makeSample(Number(process.env.SEED))];
  return [
    ...RARE_CASES.map(([type, ...values], index) => ({ name: `case ${index + 1}`, type, values })),
    ...Array.from({ length: Math.max(seeds, Number(process.env.SEEDS ?? 0)) }, (_, index) => makeSample(index + 1)),
  ];
}

/** A value on one line, for a report. */
export function shown(value) {
  return inspect(value, { depth: null, breakLength: Infinity, compact: true });
}

function createDice(seed, invalidPercent) {
  // The first numbers of neighbouring seeds are alike, so they only choose the seed that is used.
  const below = seededRandom(seededRandom(seed)(2 ** 20) ^ seed);
  const dice = {
    below,
    invalidPercent,
    pick: (items) => items[below(items.length)],
    chance: (percent) => below(100) < percent,
    some: (most, make) => Array.from({ length: below(most + 1) }, make),
    digits: (length) => Array.from({ length }, () => below(10)).join(''),
    bytes: (length) => Buffer.from(Array.from({ length }, () => below(256))),
    between: (min, max) => min + (BigInt(dice.digits(80)) % (max - min + 1n)),
    distinct: (items, count) =>
      items
        .map((item) => [below(1e6), item])
        .sort(([a], [b]) => a - b)
        .slice(0, count)
        .map(([, item]) => item),
  };
  return dice;
}

// prettier-ignore
const TEXTS = [
  '', ' ', ' a ', 'a', 'plain text', 'größe', '日本語', '😀', '👩‍👩‍👧', "'", "''", "it's", "'a'", '"', '""', '"a"', '`', '\\', '\\\\', 'a\\',
  'C:\\new', '\\x41', '\\N', '\\N\\N', 'NULL', 'null', 'ᴺᵁᴸᴸ', '\0', 'a\0b', '\b', '\f', '\v', '\x01', '\x1b', '\x1f', '\x7f', '\t', '\n', '\r', '\r\n',
  '\u00a0', '\u2028', '\ufeff', '\ufffd', '=1+1', '+1', '-5 C', '@a', "'=1", ',', ';', '|', '/', '#', '--', '/*', '$$', '%s', '{v:String}',
  '7', '007', '1.50', '1e3', 'nan', 'true', '2024-03-15', '2024-03-15 12:00:00', '[1]', '(1)', '{}', '{"a":1}', '__proto__',
];
// prettier-ignore
const NAMES = ['a', 'b', 'id', 'Name', 'two words', 'größe', "it's", 'a"b', 'a`b', 'a\\b', 'a,b', 'a)', 'a/b', 'select', 'constructor'];
// prettier-ignore
const ZONES = [undefined, undefined, 'UTC', 'Asia/Tokyo', 'Europe/Berlin', 'America/New_York', 'Australia/Lord_Howe', 'Africa/Monrovia'];
// prettier-ignore
const WRONG_KINDS = [
  null, true, 7, -1.5, NaN, 7n, '', 'junk', '\\N', 'NULL', '\ud83d', Buffer.of(255), new Date(0), new Date(NaN), [], [1], [undefined], {}, { a: 1 },
  new Map([[1, 2]]), new Set([1]), Symbol('odd'), () => 1,
];

class HasJson {
  constructor(json) {
    this.json = json;
  }

  toJSON() {
    return this.json;
  }
}

const quoted = (text, mark = "'") =>
  mark + Array.from(text, (char) => (char === mark || char === '\\' ? `\\${char}` : char)).join('') + mark;
const textOf = (dice) => dice.pick(TEXTS) + (dice.chance(25) ? dice.pick(TEXTS) : '');

/** `fitting` makes a value that the type should take, and `invalidPercent` are those that just miss it. */
function described(dice, type, fitting, invalidPercent = () => WRONG_KINDS) {
  const value = () => {
    if (dice.chance(dice.invalidPercent)) return dice.pick(dice.chance(70) ? invalidPercent() : WRONG_KINDS);
    const made = fitting();
    return typeof made === 'string' && dice.chance(4) ? new HasJson(made) : made;
  };
  return { type, value };
}

function integer(dice, bits = dice.pick([8, 16, 32, 64, 128, 256]), isSigned = dice.chance(50), name = undefined) {
  const size = 2n ** BigInt(bits);
  const [min, max] = isSigned ? [-size / 2n, size / 2n - 1n] : [0n, size - 1n];
  const edges = [min, max, 0n, 1n, -1n, 2n ** 53n - 1n, 2n ** 53n, 2n ** 53n + 1n, -(2n ** 53n), 20260315n];
  const fitting = () => {
    const n = dice.chance(70) ? dice.pick(edges.filter((edge) => edge >= min && edge <= max)) : dice.between(min, max);
    const number = Number.isSafeInteger(Number(n)) ? Number(n) : n;
    return dice.pick([n, n, number, number, number, String(n), String(n), dice.pick([true, false, -0])]);
  };
  const invalidPercent = () => [
    min - 1n,
    max + 1n,
    String(max + 1n),
    Number(max + 1n),
    1.5,
    '1.0',
    '1e2',
    ' 1',
    Infinity,
  ];
  return described(dice, name ?? `${isSigned ? '' : 'U'}Int${bits}`, fitting, invalidPercent);
}

function interval(dice) {
  return integer(dice, 64, true, `Interval${dice.pick(['Nanosecond', 'Second', 'Day', 'Quarter', 'Year'])}`);
}

function float(dice, type = dice.pick(['Float64', 'Float64', 'Float32', 'Float32', 'BFloat16'])) {
  const wide = [Number.MAX_VALUE, Number.MIN_VALUE, 2.2250738585072014e-308, -1e300];
  const edges = [0, -0, 1, -1.5, 0.1, 1.25, 1 / 3, 1e21, 1e20, 1e-7, 1e-6, 2 ** 53, 2 ** 64, NaN, Infinity, -Infinity];
  if (type !== 'BFloat16') edges.push(3.4028234663852886e38, 1.401298464324817e-45, 16777217);
  if (type === 'Float64') edges.push(...wide);
  const fitting = () => {
    if (dice.chance(15)) return dice.pick(['1.5', '-0', '1e3', 'inf', '-inf', 'nan', 3n, -(2n ** 70n)]);
    return dice.chance(65) ? dice.pick(edges) : Number(`${dice.digits(1)}.${dice.digits(16)}e${dice.below(60) - 30}`);
  };
  return described(dice, type, fitting, () => [...wide, 3.5e38, 1e-46, '1e999', '1,5', '0x10', 2n ** 53n + 1n]);
}

function decimal(dice) {
  const precision = dice.pick([1, 5, 9, 10, 18, 19, 38, 39, 76]);
  const scale = Math.min(precision, dice.pick([0, 2, 3, dice.below(precision), precision]));
  const text = (whole, fraction) => `${dice.pick(['', '-'])}${whole || 0}${fraction && '.'}${fraction}`;
  const fitting = () => {
    const short = text(dice.digits(Math.min(3, precision - scale)), dice.digits(Math.min(3, scale)));
    return dice.pick([
      text('9'.repeat(precision - scale), '9'.repeat(scale)),
      text('', scale ? '1'.padStart(scale, '0') : ''),
      text(dice.digits(precision - scale), dice.digits(scale)),
      short,
      Number(short),
      BigInt(dice.digits(precision - scale)),
      dice.pick([0, -0, '0']),
    ]);
  };
  const invalidPercent = () => [
    10n ** BigInt(precision - scale),
    `0.${'0'.repeat(scale)}1`,
    0.1 + 0.2,
    NaN,
    '1e2',
    '.5',
  ];
  return described(dice, `Decimal(${precision}, ${scale})`, fitting, invalidPercent);
}

function bool(dice) {
  const fitting = () => dice.pick([true, false, true, false, 0, 1, 'true', 'false', 'yes', 'no', 'on', 'off', '1']);
  return described(dice, 'Bool', fitting, () => [2, -1, 'maybe', 'TRUE', 1n]);
}

function string(dice) {
  const others = () => [Buffer.of(255, 0), dice.bytes(3), Uint8Array.of(97, 39), 1.5, 7n, true, { a: [1, 'x'] }];
  return described(dice, 'String', () => (dice.chance(88) ? textOf(dice) : dice.pick(others())));
}

function fixedString(dice) {
  const size = dice.pick([1, 2, 4, 16]);
  const short = TEXTS.filter((text) => Buffer.byteLength(text) <= size);
  const fitting = () => (dice.chance(80) ? dice.pick(short) : dice.pick(['x'.repeat(size), dice.bytes(size)]));
  const invalidPercent = () => ['x'.repeat(size + 1), 'é'.repeat(size), dice.bytes(size + 1)];
  return described(dice, `FixedString(${size})`, fitting, invalidPercent);
}

const DAY_MS = 86_400_000;

function day(dice) {
  const [type, min, max] = dice.pick([
    ['Date', 0, 65535],
    ['Date32', -25567, 120529],
  ]);
  const formOf = (days) => {
    const date = new Date(days * DAY_MS);
    return dice.pick([date, date, date.toISOString().slice(0, 10), date.toJSON(), days, new Date(+date + DAY_MS - 1)]);
  };
  const fitting = () => formOf(dice.pick([min, max, 0, 19782, min + dice.below(max - min)]));
  return described(dice, type, fitting, () => [formOf(min - 1), formOf(max + 1), '2023-02-29', '15.03.2024', 1.5]);
}

// These clock times are skipped or repeated in one of the zones.
const CLOCKS = ['2024-03-31 02:30:00', '2024-10-27 02:30:00', '2024-03-10 02:30:00', '2024-11-03 01:30:00'];
// These instants are in the first or the second pass of a repeated hour.
const REPEATED = [1729989000n, 1729992600n, 1730611800n, 1730615400n, 1730606400n];

function instant(dice) {
  const [zone, digits] = [dice.pick(ZONES), dice.pick([undefined, undefined, undefined, 0, 1, 3, 3, 6, 7, 9])];
  const parts = [digits, zone && quoted(zone)].filter((part) => part !== undefined).join(', ');
  const type = `DateTime${digits === undefined ? '' : 64}${parts && `(${parts})`}`;
  const [second, tick] = [10n ** 9n, 10n ** BigInt(9 - (digits ?? 0))];
  const end = digits === undefined ? 2n ** 32n * second : digits === 9 ? 2n ** 63n : 10413792000n * second;
  const [min, max] = [digits === undefined ? 0n : -2208988800n * second, end - tick];
  const formOf = (nanos) => {
    const zoned = new ZonedDate(nanos, dice.pick(['UTC', 'Asia/Kolkata']));
    const number = nanos % second === 0n ? Number(nanos / second) : zoned;
    return dice.pick([zoned, new Date(+zoned), new Date(+zoned), new Date(+zoned).toJSON(), number]);
  };
  const fitting = () => {
    if (dice.chance(15)) return dice.pick([...CLOCKS, '2024-03-15', '2024-03-15T12:00:00+05:45']);
    const edges = [min, max, 0n, tick, min < 0n ? -tick : 0n, 86_400n * second, dice.pick(REPEATED) * second];
    return formOf(dice.chance(60) ? dice.pick(edges) : dice.between(min / tick, max / tick) * tick);
  };
  const invalidPercent = () => [
    formOf(min - tick),
    formOf(end),
    1710504000000,
    '2024-03-15 24:00:01',
    `${CLOCKS[0]}.1234567`,
  ];
  return described(dice, type, fitting, invalidPercent);
}

function time(dice) {
  const digits = dice.pick([undefined, 0, 3, 6, 9]);
  const fitting = () => {
    const fraction = digits ? `.${dice.pick([dice.digits(digits), '9'.repeat(digits), '5'])}` : '';
    const clock = dice.pick(['00:00:00', '00:00:01', '12:34:56', '25:00:01', '100:00:00', '999:59:59']);
    return dice.chance(75) ? dice.pick(['', '-']) + clock + fraction : dice.pick([0, -1, 3599999, -3599999]);
  };
  const invalidPercent = () => ['1000:00:00', '00:60:00', '12:34', 3600000, -3600000, 0.5, '00:00:00.1234567891'];
  return described(dice, digits === undefined ? 'Time' : `Time64(${digits})`, fitting, invalidPercent);
}

function enumeration(dice) {
  const bits = dice.pick([8, 16]);
  const labels = dice.distinct(TEXTS, 1 + dice.below(4));
  const codes = dice.distinct([-(2 ** (bits - 1)), -1, 0, 1, 7, 2 ** (bits - 1) - 1], labels.length);
  const members = labels.map((label, index) => [label, codes[index]]).sort(([, a], [, b]) => a - b);
  const type = `Enum${bits}(${members.map(([label, code]) => `${quoted(label)} = ${code}`).join(', ')})`;
  const fitting = () => dice.pick(dice.chance(80) ? labels : codes);
  return described(dice, type, fitting, () => ['no label', 5, 2 ** bits, String(codes[0])]);
}

function uuid(dice) {
  const text = (bytes) => bytes.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  const fitting = () => {
    const bytes = dice.pick([Buffer.alloc(16), Buffer.alloc(16, 255), dice.bytes(16), dice.bytes(16)]);
    return dice.pick([text(bytes), text(bytes), text(bytes).toUpperCase(), bytes]);
  };
  return described(dice, 'UUID', fitting, () => [text(dice.bytes(15)), dice.bytes(17), 'g'.repeat(36)]);
}

function ipv4(dice) {
  const fitting = () => dice.pick(['0.0.0.0', '255.255.255.255', dice.bytes(4).join('.'), 0, 2 ** 32 - 1]);
  return described(dice, 'IPv4', fitting, () => ['256.0.0.0', '1.2.3', '01.2.3.4', '::1', -1, 2 ** 32]);
}

function ipv6(dice) {
  const texts = ['::', '::1', '1::', '2001:DB8:0:0:1:0:0:1', '::ffff:1.2.3.4', '::1.2.3.4', '1:0:2:3:4:5:6:7'];
  const fitting = () => dice.pick([...texts, dice.bytes(16), Buffer.alloc(16, 255)]);
  return described(dice, 'IPv6', fitting, () => [':::', '1.2.3.4', 'fe80::1%eth0', dice.bytes(15)]);
}

function aggregateState(dice) {
  // Only the server can tell whether bytes are a state, so these always are one.
  return { type: 'AggregateFunction(sum, UInt64)', value: () => dice.bytes(8) };
}

// prettier-ignore
const SCALARS = [
  integer, integer, integer, interval, float, float, decimal, decimal, bool, string, string, string, string, fixedString,
  day, instant, instant, instant, time, enumeration, enumeration, uuid, ipv4, ipv6,
];
const scalar = (dice, kinds = SCALARS) => dice.pick(kinds)(dice);

function nullable(dice, inner = scalar(dice)) {
  const value = () => (dice.chance(25) ? null : dice.chance(8) ? '' : inner.value());
  return { type: `Nullable(${inner.type})`, value };
}

function lowCardinality(dice, _depth, mayBeNull = dice.chance(50)) {
  const plain = scalar(dice, [string, string, string, fixedString, integer, float, day, bool, uuid, ipv4]);
  const inner = mayBeNull ? nullable(dice, plain) : plain;
  return { type: `LowCardinality(${inner.type})`, value: inner.value };
}

function array(dice, depth, inner = anyType(dice, depth - 1), type = `Array(${inner.type})`) {
  return described(dice, type, () => {
    const items = dice.some(3, inner.value);
    if (/^(U?Int(16|32)|Float\d+)$/.test(inner.type) && dice.chance(20))
      return dice.pick([Uint8Array, Int32Array, Float32Array, Float64Array]).of(0, 1, 200);
    return dice.chance(10) ? new Set(items) : items;
  });
}

function map(dice, depth) {
  const key = dice.pick([
    () => string(dice),
    () => scalar(dice),
    () => scalar(dice),
    () => lowCardinality(dice, 0, false),
    () => (dice.chance(50) ? array(dice, 0, scalar(dice)) : tuple(dice, 0, [scalar(dice), scalar(dice)])),
  ])();
  const item = anyType(dice, depth - 1);
  return described(dice, `Map(${key.type}, ${item.type})`, () => {
    const entries = dice.some(3, () => [key.value(), item.value()]);
    const mayBeObject = entries.every(([name]) => typeof name === 'string' || typeof name === 'number');
    return dice.pick([new Map(entries), entries, mayBeObject ? Object.fromEntries(entries) : new Map(entries)]);
  });
}

const elementsOf = (dice, depth) => Array.from({ length: 1 + dice.below(3) }, () => anyType(dice, depth - 1));

function tuple(dice, depth, elements = elementsOf(dice, depth)) {
  const fitting = () => elements.map(({ value }) => value());
  const invalidPercent = () => [fitting().slice(1), [...fitting(), 1]];
  return described(dice, `Tuple(${elements.map(({ type }) => type).join(', ')})`, fitting, invalidPercent);
}

function namedTuple(dice, depth) {
  const elements = elementsOf(dice, depth);
  const names = dice.distinct(NAMES, elements.length);
  const fitting = () => {
    const entries = elements.map(({ value }, index) => [names[index], value()]);
    if (dice.chance(20)) return entries.map(([, value]) => value);
    return Object.fromEntries(entries.filter(() => dice.chance(90)).reverse());
  };
  const type = `Tuple(${elements.map(({ type }, index) => `${quoted(names[index], '`')} ${type}`).join(', ')})`;
  return described(dice, type, fitting, () => [{ unknown: 1 }, [1, 2, 3, 4]]);
}

function nullableTuple(dice, depth) {
  return nullable(dice, dice.pick([tuple, namedTuple])(dice, depth));
}

function nested(dice, depth) {
  const row = namedTuple(dice, depth);
  return array(dice, depth, row, row.type.replace('Tuple', 'Nested'));
}

function simpleAggregate(dice) {
  const inner = dice.chance(30) ? nullable(dice) : scalar(dice);
  return { type: `SimpleAggregateFunction(anyLast, ${inner.type})`, value: inner.value };
}

const GEO_DEPTHS = { Point: 0, Ring: 1, LineString: 1, Polygon: 2, MultiLineString: 2, MultiPolygon: 3 };

function geo(dice, _depth, type = dice.pick(Object.keys(GEO_DEPTHS))) {
  let shape = tuple(dice, 0, [float(dice, 'Float64'), float(dice, 'Float64')]);
  for (let level = 0; level < GEO_DEPTHS[type]; level++) shape = array(dice, 0, shape);
  return { type, value: shape.value };
}

function qbit(dice) {
  const [element, size] = [float(dice), dice.pick([1, 3, 8, 9])];
  const fitting = () => Array.from({ length: size }, element.value);
  return described(dice, `QBit(${element.type}, ${size})`, fitting, () => [fitting().slice(1), [...fitting(), 1]]);
}

function oneOf(dice, type, members) {
  return described(dice, type, () => {
    if (dice.chance(12)) return null;
    const member = dice.pick(members);
    return dice.chance(60) ? typed(member.type, member.value()) : member.value();
  });
}

function geometry(dice) {
  const members = Object.keys(GEO_DEPTHS).map((type) => geo(dice, 0, type));
  return oneOf(dice, 'Geometry', members);
}

/** A type that may be a member of a Variant or a Dynamic. */
function member(dice, depth) {
  return depth > 0 && dice.chance(35) ? dice.pick([array, map, tuple, namedTuple])(dice, depth) : scalar(dice);
}

function variant(dice, depth) {
  const drawn = Array.from({ length: 2 + dice.below(2) }, () => member(dice, depth - 1));
  // The server takes two times that differ only in their zones for the same member, so each family comes once.
  const members = [...new Map(drawn.map((one) => [/^\w+/.exec(one.type)[0], one])).values()];
  return oneOf(dice, `Variant(${members.map(({ type }) => type).join(', ')})`, members);
}

/** A value whose type follows from its kind. */
function untyped(dice, depth) {
  const inner = () => untyped(dice, depth - 1);
  if (depth > 0 && dice.chance(35))
    return dice.pick([
      () => dice.some(3, inner),
      () => dice.some(3, () => textOf(dice)),
      () => objectOf(dice, inner),
    ])();
  if (dice.chance(35)) return textOf(dice);
  // prettier-ignore
  return dice.pick([
    null, true, false, 0, -0, 7, -7, 1.5, 0.1, 1e21, 2 ** 53, NaN, -Infinity, 7n, -(2n ** 63n), 2n ** 64n - 1n, 2n ** 64n,
    new Date(1710504000_250), new Date(1710460800_000), new ZonedDate(1710504000_123456789n, 'Asia/Tokyo'),
  ]);
}

function objectOf(dice, value) {
  return Object.fromEntries(dice.some(3, () => [dice.pick([...NAMES, 'x.y', '1']), value()]));
}

function dynamic(dice, depth) {
  const fitting = () => {
    if (dice.chance(60)) return untyped(dice, 2);
    const { type, value } = member(dice, depth - 1);
    return typed(type, value());
  };
  return described(dice, dice.pick(['Dynamic', 'Dynamic', 'Dynamic(max_types=1)', 'Dynamic(max_types=0)']), fitting);
}

function json(dice) {
  const paths = dice
    .distinct(['t', 'u.v', 'odd path'], dice.below(3))
    .map((path) => ({
      path,
      ...dice.pick([() => scalar(dice), () => nullable(dice), () => array(dice, 1)])(),
    }))
    // The server refuses an Interval or a BFloat16 as the type of a path.
    .filter(({ type }) => !/Interval|BFloat16/.test(type));
  const parts = paths.map(({ path, type }) => `${quoted(path, '`')} ${type}`);
  if (dice.chance(25)) parts.unshift(`max_dynamic_paths=${dice.below(2)}`);
  const fitting = () => {
    if (dice.chance(10)) return dice.pick(['{}', '{"a": {"b": [1, 2.5]}, "n": 18446744073709551615}', '{"a": "\\n"}']);
    const object = objectOf(dice, () => untyped(dice, 2));
    for (const { path, value } of paths.filter(() => dice.chance(80)))
      Object.assign(object, path === 'u.v' ? { u: { v: value() } } : { [path]: value() });
    return object;
  };
  return described(dice, parts.length ? `JSON(${parts.join(', ')})` : 'JSON', fitting, () => ['{', '[1]', '7']);
}

// prettier-ignore
const WRAPPERS = [
  (dice) => nullable(dice), (dice) => nullable(dice), lowCardinality, array, array, array, map, map, map, tuple, tuple, namedTuple, namedTuple,
  nullableTuple, geo, geometry, qbit, variant, variant, dynamic, json, json, nested, simpleAggregate,
];

function anyType(dice, depth) {
  return depth > 0 ? dice.pick(WRAPPERS)(dice, depth) : scalar(dice);
}

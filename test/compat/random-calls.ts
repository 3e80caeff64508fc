// Random calls for both clients. Each is made twice from its seed, since a stream can be read only once.
import { Readable } from 'node:stream';
import { StreamableJSONFormats, SupportedJSONFormats, SupportedRawFormats } from '@clickhouse/client';

const NUMBERS = [
  0,
  1,
  7,
  -1,
  127,
  -0,
  1.5,
  0.1 + 0.2,
  1e-7,
  1e21,
  2 ** 60,
  16_777_217,
  1.0000000596046448,
  1e300,
  NaN,
  -Infinity,
];
const TEXTS = [
  '',
  'a',
  "it's",
  '"\\\t\n',
  'größe 日本語',
  '😀'.slice(0, 1),
  '\0',
  'null',
  '\\N',
  'ᴺᵁᴸᴸ',
  'true',
  '7',
  '07',
  '+7',
  ' 7',
  '-0',
  '1.50',
  '1e2',
  '.5',
  '[1]',
  '{"a":1}',
];
const DAYS = [
  '2024-03-15',
  '2024-02-30',
  '1970-01-01',
  '1971-01-01',
  '1899-12-31',
  '2149-06-07',
  '2024-3-5',
  '20240315',
  '15/03/2024',
];
const TIMES = [
  ...[
    '2024-03-15 12:00:00',
    '2024-03-15T12:00:00',
    '2024-03-15T12:00:00Z',
    '2024-03-15 12:00:00Z',
    '2024-03-15T12:00:00.250Z',
    '2024-03-15 12:00:00.250',
  ],
  ...[
    '2024-03-15 12:00:00.123456789',
    '2024-03-15 12:00:00.000',
    '2024-03-15 12:00:00.1',
    '2024-03-15T12:00:00+05:30',
    '2024-03-15 24:00:00',
    '2024-03-15 12:00:60',
  ],
  ...[
    '2024-03-31 02:30:00',
    '2024-10-27 02:30:00',
    '2024-03-10 02:30:00',
    '2024-11-03 01:30:00',
    '2099-12-31 23:59:59',
    '2300-01-01 00:00:00',
  ],
  ...['Fri, 15 Mar 2024 12:00:00 GMT', '1710504000', '1710504000123', 1_710_504_000, 1_710_504_000.5],
];
const DATES = [new Date(1_710_504_000_999), new Date(0), new Date(-5), new Date(NaN), new Date(5e12)];
const UUIDS = [
  '61f0c404-5cb3-11e7-907b-a6006ad3dba0',
  '61F0C404-5CB3-11E7-907B-A6006AD3DBA0',
  '61f0c4045cb311e7907ba6006ad3dba0',
  '61f0c404-5cb3-11e7-907b-a6006ad3dbaz',
];
const ADDRESSES = [
  '10.0.0.1',
  '010.0.0.1',
  '256.0.0.1',
  '1.2.3',
  '::1',
  '::ffff:1.2.3.4',
  '2001:DB8::1',
  'fe80::1%eth0',
  '1::2::3',
  '[::1]',
];
class Model {
  a = 1;
  get b() {
    return 'unseen';
  }
}
const ODD = [
  ...NUMBERS,
  ...TEXTS,
  ...DAYS,
  ...TIMES,
  ...DATES,
  true,
  false,
  null,
  undefined,
  [],
  [1, null],
  ['a', 1],
  {},
  { a: 1, b: 'x' },
  { a: { b: null } },
  new Model(),
  new Number(3),
  { toJSON: () => 5 },
  () => 1,
];

/** Scalar types, each with values that programs give it. */
const SCALARS = Object.entries({
  UInt8: [0, 1, 255, '12'],
  Int16: [-32_768, 5, '-9'],
  UInt64: [1, 2 ** 53 - 1, '18446744073709551615'],
  Int128: [-5, '-170141183460469231731687303715884105728'],
  Float32: [0.1, -2.5, 16_777_217, 1.0000000596046448, 1e-40, 3.4e38],
  Float64: [0.1, 1 / 3, -0, 5e-324, 1e21, NaN],
  'Decimal(9, 2)': [19.99, '19.99', -1.239, 0.1 + 0.2, 1e-7, '1234567.899', 12_345_678, '-0.001'],
  'Decimal(38, 20)': [1 / 3, 1e-7, 123_456.789, '0.12345678901234567890123', 1e14 + 0.5],
  Bool: [true, false],
  String: TEXTS,
  'FixedString(3)': ['abc', 'a', '', 'ö', 'a\0', 'long'],
  "Enum8('a' = 1, 'b' = -2, '1' = 3)": ['a', 'b', '1', '-2'],
  UUID: UUIDS,
  IPv4: ADDRESSES.slice(0, 4),
  IPv6: [ADDRESSES[0], ...ADDRESSES.slice(4)],
  Date: DAYS.slice(0, 4),
  Date32: DAYS.slice(0, 6),
  DateTime: [...TIMES.slice(0, 17), DATES[0]],
  "DateTime('Europe/Berlin')": [...TIMES.slice(0, 17), DATES[0]],
  'DateTime64(3)': [...TIMES.slice(0, 17), DATES[0]],
  "DateTime64(9, 'America/New_York')": [...TIMES.slice(0, 17), DATES[0]],
});

const PARSER_SETTINGS = [
  ...[
    'null_as_default',
    'skip_unknown_fields',
    'defaults_for_omitted_fields',
    'with_names_use_header',
    'with_types_use_header',
    'csv_detect_header',
    'csv_trim_whitespaces',
  ].map((name) => ({ [`input_format_${name}`]: 0 })),
  ...[
    'read_numbers_as_strings',
    'named_tuples_as_objects',
    'throw_on_bad_escape_sequence',
    'ignore_unknown_keys_in_named_tuple',
  ].map((name) => ({ [`input_format_json_${name}`]: 0 })),
  ...[
    'import_nested_json',
    'force_null_for_omitted_fields',
    'json_empty_as_default',
    'json_map_as_array_of_tuples',
    'csv_skip_first_lines',
    'allow_errors_num',
    'ipv4_default_on_conversion_error',
  ].map((name) => ({ [`input_format_${name}`]: 1 })),
  ...['basic', 'best_effort', 'best_effort_us'].map((date_time_input_format) => ({ date_time_input_format })),
  ...[
    { precise_float_parsing: 0 },
    { session_timezone: 'Asia/Kolkata' },
    { format_csv_delimiter: ';' },
    { compatibility: '24.3' },
    { limit: 1 },
  ],
];

/** Settings that change the text of results. */
export const OUTPUT_SETTINGS = [
  { output_format_json_quote_64bit_integers: 1 },
  { output_format_json_quote_64bit_floats: 1, output_format_json_quote_denormals: 1 },
  { output_format_json_quote_decimals: 1 },
  { output_format_json_quote_decimals: 1, output_format_decimal_trailing_zeros: 1 },
  { date_time_output_format: 'iso' },
  { date_time_output_format: 'unix_timestamp' },
  { output_format_json_named_tuples_as_objects: 0, output_format_json_escape_forward_slashes: 0 },
  { output_format_json_map_as_array_of_tuples: 1, output_format_json_skip_null_value_in_named_tuples: 1 },
  { compatibility: '24.3' },
  { session_timezone: 'Asia/Kolkata', format_csv_delimiter: ';', output_format_csv_crlf_end_of_line: 1 },
  {
    format_csv_null_representation: 'nil',
    bool_true_representation: 'yes',
    output_format_csv_serialize_tuple_into_separate_columns: 0,
  },
  { format_tsv_null_representation: '', output_format_tsv_crlf_end_of_line: 1 },
  {
    format_custom_escaping_rule: 'CSV',
    format_custom_field_delimiter: '|',
    format_custom_result_before_delimiter: '<',
    format_custom_row_between_delimiter: '-',
    format_custom_result_after_delimiter: '>',
  },
];

function choosing(below) {
  const pick = (items) => items[below(items.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  return { below, pick, some, chance: (share) => below(1000) < share * 1000 };
}

/** A type, and a function that makes a value for it. With the chance `oddness` the value is any at all. */
function randomType(choose, oddness, depth = 0) {
  const { below, pick, some, chance } = choose;
  const inner = () => randomType(choose, oddness, depth + 1);
  const typed = (type, make) => ({ type, make: () => (chance(oddness) ? pick(ODD) : make()) });
  const kind = depth > 1 ? 99 : below(20);
  const [a, b] = kind < 5 ? [inner(), inner()] : [];
  if (kind < 2) return typed(`Array(${a.type})`, () => some(2, a.make));
  if (kind === 2)
    return typed(`Map(${pick(['String', 'String', 'UInt8'])}, ${a.type})`, () =>
      Object.fromEntries(some(2, () => [pick(['1', '2', 'k']), a.make()])),
    );
  if (kind === 3) return typed(`Tuple(${a.type}, ${b.type})`, () => [a.make(), b.make()]);
  if (kind === 4)
    return typed(`Tuple(a ${a.type}, b ${b.type})`, () => ({ b: b.make(), a: a.make(), ...(chance(0.1) && { c: 1 }) }));
  if (kind === 5 && depth === 0)
    return typed(pick(['JSON', 'JSON(a UInt8)', 'Dynamic', 'Variant(UInt8, String, Array(UInt8), Date)']), () =>
      pick(ODD),
    );
  const [name, values] = pick(SCALARS);
  const isNullable = chance(0.25);
  const type = isNullable ? `Nullable(${name})` : name;
  return typed(name === 'String' && chance(0.5) ? `LowCardinality(${type})` : type, () =>
    isNullable && chance(0.3) ? null : pick(values),
  );
}

/** The columns of a table, and the arguments of an insert into it. */
export function randomInsert(random) {
  const choose = choosing(random);
  const { below, pick, some, chance } = choose;
  // One value that our encoder leaves to the server takes the whole insert there, so half of the inserts are small and usual.
  const isUsual = chance(0.5);
  const oddness = isUsual ? 0 : pick([0, 0.05, 0.4]);
  const columns = ['userId', 'b', 'c d']
    .slice(0, isUsual ? 1 : 1 + below(3))
    .map((name) => ({ name, ...randomType(choose, oddness) }));
  const definitions = [
    ...columns.map(({ name, type }) => `\`${name}\` ${type}`),
    `n UInt8 ${pick(['', 'DEFAULT 7', 'DEFAULT length(toString(userId)) % 9', 'MATERIALIZED 1', 'EPHEMERAL'])}`,
  ];
  const isListed = chance(0.3);
  const filled =
    isListed || /MATERIALIZED|EPHEMERAL/.test(definitions.at(-1))
      ? columns
      : [...columns, { name: 'n', type: 'UInt8', make: () => pick([1, null, undefined]) }];
  const names = filled.map(({ name }) => name);
  const format =
    isUsual || chance(0.3)
      ? pick(['JSONEachRow', 'JSONEachRow', undefined])
      : pick([...SupportedJSONFormats, ...SupportedRawFormats.slice(0, -1)]);
  const arrays = Array.from({ length: isUsual ? 1 : 1 + below(3) }, () => filled.map(({ make }) => make()));
  const key = (name) => (chance(oddness / 2) ? pick([name.toUpperCase(), 'n', 'other']) : name);
  const toObject = (row) =>
    Object.fromEntries(row.flatMap((value, index) => (chance(0.1) ? [] : [[key(names[index]), value]])));
  const spell = (value) =>
    typeof value === 'object' && value ? JSON.stringify(value).replaceAll('"', "'") : String(value ?? '\\N');
  const name = format ?? 'JSONCompactEachRow';
  const header = [names, filled.map(({ type }) => type)].slice(
    0,
    name.endsWith('Types') ? 2 : Number(name.endsWith('Names')),
  );
  const cells = /Strings|^[^J]/.test(name) ? arrays.map((row) => row.map(spell)) : arrays;
  const rows = /Compact|^[^J]/.test(name) ? [...header, ...cells] : cells.map(toObject);
  const meta = filled.map(({ name, type }) => ({ name, type }));
  let values = chance(0.25) ? Readable.from(rows) : rows;
  if (!name.startsWith('JSON')) {
    const lines = rows.map((row) =>
      name.startsWith('CSV') ? row.map((cell) => `"${cell.replaceAll('"', '""')}"`).join() : row.join('\t'),
    );
    values = Readable.from([`${lines.join('\n')}\n`], { objectMode: false });
  } else if (name === 'JSONObjectEachRow') values = { ...rows };
  else if (name.includes('Columns'))
    values = {
      meta,
      data: Object.fromEntries(names.map((column, index) => [column, arrays.map((row) => row[index])])),
    };
  else if (!StreamableJSONFormats.includes(name) && chance(0.8)) values = { meta, data: rows };
  const list = chance(0.5) ? names.map((column) => `\`${column}\``) : { except: ['n'] };
  const clickhouse_settings = Object.assign({}, ...some(chance(0.3) ? 2 : 0, () => pick(PARSER_SETTINGS)));
  return { definitions, params: { format, values, columns: isListed ? list : undefined, clickhouse_settings } };
}

/** The arguments of a query with a parameter. */
export function randomParameter(random) {
  const choose = choosing(random);
  const { type, make } = randomType(choose, 0.2);
  return { query: `SELECT {v: ${type}} AS v`, format: 'TabSeparated', query_params: { v: make() } };
}

/** A format and settings for a query, and a way to read its result. */
export function randomReading(random) {
  const { pick, some, chance } = choosing(random);
  const serverFormats = [
    'RowBinary',
    'RowBinaryWithNamesAndTypes',
    'Values',
    'TSKV',
    'LineAsString',
    'PrettyJSONEachRow',
  ];
  const format = pick([...SupportedJSONFormats, ...SupportedRawFormats.slice(0, -1), ...serverFormats]);
  const ways = serverFormats.includes(format)
    ? ['exec']
    : SupportedRawFormats.includes(format)
      ? ['exec', 'text']
      : StreamableJSONFormats.includes(format)
        ? ['exec', 'text', 'stream', 'json']
        : ['json'];
  const clickhouse_settings = Object.assign({ extremes: Number(chance(0.1)) }, ...some(2, () => pick(OUTPUT_SETTINGS)));
  return {
    format,
    way: format.includes('Progress') ? 'json' : pick(ways),
    clickhouse_settings,
    limit: pick([0, 1, 4]),
  };
}

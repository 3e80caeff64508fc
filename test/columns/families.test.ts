import { describe, expect, test } from 'vitest';
import { ConversionError, typed } from '../../src/index.js';
import { SAMPLES, STORABLE } from '../support/families.js';
import { ALL_TYPES, expectFailure, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
const settings = ALL_TYPES;
const [SPARSE, REPLICATED] = [1, 4];

/** A format that shows any difference. In RowBinary, the paths of a JSON value come in any order. */
const formatFor = (type) => (type.startsWith('JSON') ? 'Values' : 'RowBinary');

/** The values of a query's last column, and the serialization kinds in which the server sent it. */
async function readWithKinds(query) {
  const kinds = new Set();
  const values = [];
  const packets = client.streamPackets(query, { settings });
  for (let packet; (packet = await packets.next());) {
    if (packet.kind !== 'data') continue;
    const column = packet.block.columns.at(-1);
    const [isCustom, kind, elementKind] = column.body();
    if (isCustom) kinds.add(kind || elementKind);
    values.push(...column.data.slice(0, packet.block.rows));
  }
  return { kinds: [...kinds], values };
}

test('every family of the server has a sample', async () => {
  const families = await server.lines("SELECT name FROM system.data_type_families WHERE alias_to = ''");
  const covered = new Set(['AggregateFunction', ...SAMPLES.map((sample) => sample.family)]);
  expect(families.length).toBeGreaterThan(60);
  expect(families.filter((family) => !covered.has(family))).toEqual([]);
});

describe.each(SAMPLES)('$type', ({ type, expression, value }) => {
  test('is read, alone and nested', async () => {
    const query = `SELECT ${expression} AS v, [v, v], map('k', (v, 1))`;
    const { data } = await client.execute(query, { settings, shape: 'arrays' });
    expect(data).toStrictEqual([[value, [value, value], new Map([['k', [value, 1]]])]]);
  });

  test('is written, alone and nested', async () => {
    const data = [[value, [value, value]]];
    const structure = Object.entries({ v: type, list: `Array(${type})` });
    const sent = await queryValue(client, `SELECT hex(formatRow('${formatFor(type)}', v, list)) FROM sent`, {
      settings,
      externalTables: [{ name: 'sent', structure, data }],
    });
    expect(sent).toBe(await server.text(`SELECT hex(formatRow('${formatFor(type)}', ${expression} AS v, [v, v]))`));
  });

  test('is a parameter in both styles', async () => {
    const query = `SELECT hex(formatRow('${formatFor(type)}', {v:${type}}, %(typed)s))`;
    const sent = await queryValue(client, query, { settings, params: { v: value, typed: typed(type, value) } });
    expect(sent).toBe(await server.text(`SELECT hex(formatRow('${formatFor(type)}', ${expression} AS v, v))`));
  });

  // A Dynamic takes the member of these, not the value itself.
  if (/^(Variant|Dynamic|Geometry)/.test(type)) return;

  test('is read from a shared variant', async () => {
    const query = `SELECT CAST([${expression}], 'Dynamic(max_types=0)') AS d, isDynamicElementInSharedData(d)`;
    const { data } = await client.execute(query, { settings, shape: 'arrays' });
    expect(data).toStrictEqual([[[value], true]]);
  });
});

describe.each(STORABLE)('a table with $type', ({ type, expression, value }) => {
  test('gives a row without the key what the server would', async () => {
    const table = await server.table(`id UInt8, v ${type}`);
    await client.insert(table, [{ id: 1, v: value }, { id: 2 }], { settings });
    await server.text(`INSERT INTO ${table} SELECT 3, ${expression}`);
    await server.text(`INSERT INTO ${table} (id) VALUES (4)`);
    const [given, absent, ...expected] = await server.lines(
      `SELECT hex(formatRow('${formatFor(type)}', v)) FROM ${table} ORDER BY id`,
    );
    expect([given, absent]).toEqual(expected);
  });
});

test('each family is read as a sparse column, where the server sends it so', async () => {
  const sentSparse = [];
  for (const { family, type, expression, value } of STORABLE) {
    const engine = "MergeTree ORDER BY id SETTINGS nullable_serialization_version = 'allow_sparse'";
    const table = await server.table(`id UInt8, v ${type}`, engine);
    const zero =
      type.startsWith('Enum8') || type.startsWith('Enum16') ? "'none'" : `defaultValueOfArgumentType(${expression})`;
    const rows = `SELECT number, [${zero}, ${expression}][1 + (number IN (0, 41, 42, 98))] FROM numbers(100)`;
    await server.text(`INSERT INTO ${table} ${rows}`);
    const { kinds, values } = await readWithKinds(`SELECT v FROM ${table}`);
    const filler = await queryValue(client, `SELECT ${zero}`, { settings });
    expect(values, type).toStrictEqual(values.map((_, row) => ([0, 41, 42, 98].includes(row) ? value : filler)));
    expect(values).toHaveLength(100);
    if (kinds.includes(SPARSE)) sentSparse.push(family);
  }
  const usual =
    'Int8 UInt256 Float64 Bool Decimal String FixedString Date DateTime64 Time Enum8 UUID IPv6 Nullable Tuple Point';
  expect(sentSparse).toEqual(expect.arrayContaining(usual.split(' ')));
});

test('each family is read as a replicated column, where the server sends it so', async () => {
  const sentReplicated = [];
  for (const { family, type, expression, value } of STORABLE) {
    const table = await server.table(`id UInt8, v ${type}`);
    await server.text(`INSERT INTO ${table} SELECT number, ${expression} FROM numbers(3)`);
    const { kinds, values } = await readWithKinds(`SELECT n, v FROM ${table} ARRAY JOIN range(50) AS n`);
    expect(values, type).toStrictEqual(Array(150).fill(value));
    if (kinds.includes(REPLICATED)) sentReplicated.push(family);
  }
  const usual = 'UInt256 Decimal128 String UUID Array Tuple Map Nested QBit Polygon Variant Dynamic JSON';
  expect(sentReplicated).toEqual(expect.arrayContaining(usual.split(' ')));
});

test('a sparse column can be replicated too, also inside a tuple', async () => {
  const table = await server.table('id UInt8, s String, t Tuple(a String, b UInt8)', 'MergeTree ORDER BY id');
  await server.text(`INSERT INTO ${table} SELECT number, if(number = 7, 'x', '') AS s, (s, number) FROM numbers(100)`);
  const query = `SELECT s, t.a, t.b, t FROM ${table} ARRAY JOIN range(20) AS n`;
  const { data } = await client.execute(query, { shape: 'arrays' });
  const text = data.map(([s, a, b, t]) => `${s}\t${a}\t${b}\t('${t.a}',${t.b})`);
  expect(text).toEqual(await server.lines(query));
});

test('an AggregateFunction state is refused by name, and the client stays usable', async () => {
  const error = await expectFailure(client.execute('SELECT 1 AS id, uniqState(number) AS visitors FROM numbers(9)'));
  expect(error).toBeInstanceOf(ConversionError);
  expect(error).toMatchObject({ column: 'visitors', message: expect.stringMatching(/finalizeAggregation.*-Merge/) });
  expect(await queryValue(client, 'SELECT 1')).toBe(1);
});

test('an AggregateFunction state is refused on insert, and may be left out', async () => {
  const table = await server.table('id UInt8, state AggregateFunction(sum, UInt8)');
  await expect(client.insert(table, [{ id: 1, state: 'x' }])).rejects.toMatchObject({ column: 'state' });
  await client.insert(table, [{ id: 2 }]);
  expect(await server.text(`SELECT id FROM ${table}`)).toBe('2');
});

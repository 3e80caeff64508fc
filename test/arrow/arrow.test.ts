import * as arrow from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { insertArrow, queryArrow } from '../../src/arrow/index.js';
import { SAMPLES, STORABLE } from '../support/families.js';
import { ALL_TYPES, toArray, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
const settings = ALL_TYPES;
const ours = async (query, options) =>
  new arrow.Table(await toArray(queryArrow(client, query, { settings, ...options })));
const theirs = async (query) =>
  arrow.tableFromIPC(
    await server.bytes(`${query} FORMAT ArrowStream`, { output_format_arrow_compression_method: 'none' }),
  );

/** A value in a form that shows any difference: Arrow's getters round timestamps. */
function exactly(vector, row) {
  const { type } = vector;
  if (!vector.isValid(row) || arrow.DataType.isNull(type)) return null;
  const all = (child) => Array.from({ length: child.length }, (_, index) => exactly(child, index));
  if (arrow.DataType.isStruct(type)) return type.children.map((_, index) => exactly(vector.getChildAt(index), row));
  const [data] = vector.slice(row, row + 1).data;
  if (data.valueOffsets && data.children.length > 0)
    return all(new arrow.Vector(data.children).slice(data.valueOffsets[0], data.valueOffsets[1]));
  return data.valueOffsets || arrow.DataType.isBool(type) ? vector.get(row) : [...data.values.subarray(0, data.stride)];
}

const describeTable = (table) =>
  table.schema.fields.map((field, index) => ({
    field: `${field}, ${field.nullable}`,
    values: Array.from({ length: table.numRows }, (_, row) => exactly(table.getChildAt(index), row)),
  }));

/** The server's format has no QBit, gives BFloat16 as bytes, and Variants as unions. */
const SAME_AS_SERVER = SAMPLES.filter(({ family }) => !/QBit|BFloat16|Variant|Geometry|Dynamic|JSON/.test(family));
const ODD_PRECISIONS = ['DateTime64(0)', 'DateTime64(1)', 'DateTime64(5)', 'Time64(0)', 'Time64(2)', 'Time64(7)'].map(
  (type) => ({ type, expression: `CAST(86399, '${type}')` }),
);

test.each([...SAME_AS_SERVER, ...ODD_PRECISIONS])(
  "$type agrees with the server's ArrowStream",
  async ({ expression }) => {
    const query = `SELECT [${expression}, defaultValueOfArgumentType(${expression})][1 + number % 2] AS v, [v, v] AS list FROM numbers(11)`;
    const throughIpc = arrow.tableFromIPC(arrow.tableToIPC(await ours(query)));
    expect(describeTable(throughIpc)).toEqual(describeTable(await theirs(query)));
  },
);

test('sparse, replicated and dictionary columns agree too, at any revision', async () => {
  const table = await server.table(
    'id UInt8, s String, k LowCardinality(Nullable(String)), d Decimal(9, 2)',
    'MergeTree ORDER BY id',
  );
  await server.text(
    `INSERT INTO ${table} SELECT number, if(number = 7, repeat('é', 99), ''), nullIf(toString(number % 3), '1'), -(number = 9) FROM numbers(100)`,
  );
  for (const query of [`SELECT * FROM ${table}`, `SELECT t.* FROM ${table} AS t ARRAY JOIN range(3) AS n`]) {
    const expected = describeTable(await theirs(query));
    expect(describeTable(await ours(query, { batchSize: 30 }))).toEqual(expected);
    expect(
      describeTable(new arrow.Table(await toArray(queryArrow(server.connect({ clientRevision: 54440 }), query)))),
    ).toEqual(expected);
  }
});

test('types that Arrow lacks come as floats or JSON text', async () => {
  const table = await ours(
    `SELECT toBFloat16(1.5) AS b, CAST([1, 2], 'QBit(Float32, 2)') AS q, CAST('{"a":[1]}', 'JSON') AS j, CAST(NULL, 'Dynamic') AS d`,
  );
  expect(JSON.parse(JSON.stringify(table.toArray()))).toEqual([{ b: 1.5, q: [1, 2], j: '{"a":[1]}', d: null }]);
});

test('an empty result has its schema, and leaving early cancels the query', async () => {
  const empty = await ours("SELECT 1 AS a, [toLowCardinality('x')] AS b WHERE 0");
  expect([empty.numRows, String(empty.schema.fields)]).toEqual([0, 'a: Uint8,b: List<Utf8>']);
  for await (const batch of queryArrow(client, 'SELECT * FROM system.numbers')) if (batch.numRows > 0) break;
  expect(await queryValue(client, 'SELECT 1')).toBe(1);
});

describe('insertArrow', () => {
  const contents = (table) =>
    server.lines(`SELECT * FROM ${table} FORMAT TSV`).then((lines) => lines.map((line) => line.split('\t')));

  test.each([
    ['the driver', ours, STORABLE.filter(({ family }) => family !== 'Geometry')],
    ['the server', theirs, STORABLE.filter((sample) => SAME_AS_SERVER.includes(sample))],
  ])('takes every type as %s gives it, sliced too', async (_, read, samples) => {
    const columns = samples.map(({ type }, index) => `c${index} ${type}`).join(', ');
    const [source, twin] = [await server.table(`id UInt8, ${columns}`), await server.table(`id UInt8, ${columns}`)];
    await server.text(`INSERT INTO ${source} (id) VALUES (0)`);
    await server.text(`INSERT INTO ${source} SELECT 1, ${samples.map(({ expression }) => expression)} FROM numbers(2)`);
    const query = `SELECT * FROM ${source} ORDER BY id`;
    const table = await read(query);
    await insertArrow(client, twin, [table.slice(0, 1), ...table.slice(1).batches], { settings });
    expect(await contents(twin)).toEqual(await contents(`(${query})`));
  });

  test('converts decimals, days and instants without changing them', async () => {
    const table = await server.table("n Int64, s String, at DateTime('Asia/Tokyo'), day Date");
    const insert = async (columns) => insertArrow(client, table, await ours(`SELECT ${columns}`));
    await insert(
      "toDecimal128(5, 0) AS n, toDecimal32('-19.90', 2) AS s, toDate('2024-03-15') AS at, toDateTime64('2024-03-15', 3, 'UTC') AS day",
    );
    expect(await server.text(`SELECT * FROM ${table}`)).toBe('5\t-19.90\t2024-03-15 00:00:00\t2024-03-15');
    await expect(insert("toDateTime64('2024-03-15', 3, 'Asia/Tokyo') AS day")).rejects.toThrow('time of day');
    await expect(insert('toDateTime64(1710504000.5, 3) AS at')).rejects.toThrow('digits after the point');
  });

  test('takes the large and the view types that Polars writes', async () => {
    const table = await server.table('s String, list Array(Int32)');
    const list = arrow.vectorFromArray([[1, 2], []], new arrow.LargeList(new arrow.Field('item', new arrow.Int32())));
    await insertArrow(
      client,
      table,
      new arrow.Table({ s: arrow.vectorFromArray(['a', 'longer than twelve'], new arrow.Utf8View()), list }),
    );
    expect(await server.lines(`SELECT * FROM ${table}`)).toEqual(['a\t[1,2]', 'longer than twelve\t[]']);
  });

  test('takes tables made in JavaScript and streams of batches, and checks each value', async () => {
    const table = await server.table(
      "n UInt8, s LowCardinality(String), at DateTime64(3, 'UTC'), note String DEFAULT 'none'",
    );
    const made = arrow.tableFromArrays({ s: ['a', 'b'], n: Int32Array.of(1, 2), at: [new Date(250), new Date(0)] });
    await insertArrow(client, table, arrow.RecordBatchReader.from(arrow.tableToIPC(made)));
    expect(await server.lines(`SELECT * FROM ${table}`)).toEqual([
      '1\ta\t1970-01-01 00:00:00.250\tnone',
      '2\tb\t1970-01-01 00:00:00.000\tnone',
    ]);
    const pool = server.pool();
    const wrapping = queryArrow(pool, 'SELECT number AS n FROM system.numbers');
    await expect(insertArrow(pool, table, wrapping)).rejects.toMatchObject({ column: 'n', row: 256 });
    await server.untilIdle();
    await expect(insertArrow(client, table, [{ n: 1 }])).rejects.toThrow('Expected an Arrow table');
  });
});

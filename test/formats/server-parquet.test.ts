// A Parquet file that needs no check goes to the server. A stream never does, so it shows what our own reader stores.
import { createReadStream } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { importFile } from '../../src/etl/index.js';
import { useFolder } from '../support/files.js';
import { useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const file = useFolder();
const raw = vi.spyOn(client, 'insertRaw');

test.each([
  ['toUInt64(-1 - number)', 'UInt64', true],
  ['toInt16(-number)', 'Int64', true],
  ['toUInt32(number)', 'Nullable(Int64)', true],
  ['toFloat32(number / 7)', 'Float32', true],
  ['toDecimal64(number, 2) / 8', 'Decimal(38, 2)', true],
  ["unhex('ff') || toString(number)", 'LowCardinality(String)', true],
  ["toFixedString('ab', 3)", 'FixedString(3)', true],
  ['reinterpretAsUUID(sipHash128(number))', 'UUID', true],
  ['toDate32(-number)', 'Date32', true],
  ["toDateTime64(number / 8, 3, 'UTC')", "DateTime64(3, 'Asia/Tokyo')", true],
  ['[[toString(number)], []]', 'Array(Array(String))', true],
  ['nullIf(number % 2 = 0, 1)::Nullable(Bool)', 'Nullable(Bool)', true],
  ["['a', 'b'][number % 2 + 1]", "Enum('b' = 1, 'a' = 2)", true],
  ["['a', 'c'][number % 2 + 1]", "Enum('b' = 1, 'a' = 2)", false],
  ['toInt64(number * 100)', 'UInt8', false],
  ['nullIf(number, 1)', 'UInt64 DEFAULT 7', false],
  ['toDecimal64(number, 3) / 8', 'Decimal(18, 2)', false],
  ["toDateTime64(number / 8, 3, 'UTC')", 'DateTime', false],
  ["reinterpret(toInt64(2e13), 'DateTime64(3, \\'UTC\\')')", 'DateTime64(3)', false],
  ["'1,5'", 'Float64', false],
])('%s into %s', async (expression, type, isForServer) => {
  const path = file('in.parquet', await server.bytes(`SELECT ${expression} AS v FROM numbers(50) FORMAT Parquet`));
  const outcome = async (source) => {
    const table = await server.table(`v ${type}, other UInt8 DEFAULT 3`);
    const result = await importFile(client, table, source, { onBadRow() {} });
    return [result.rows, result.badRows, await server.checksum(table)];
  };
  raw.mockClear();
  expect(await outcome(path)).toEqual(await outcome(createReadStream(path)));
  expect(raw).toHaveBeenCalledTimes(Number(isForServer));
});

test('a file that the server fails on near its end has stored nothing when our own reader takes over', async () => {
  const settings = {
    output_format_parquet_compression_method: 'none',
    output_format_parquet_row_group_size: 100_000,
    output_format_parquet_write_bloom_filter: 0,
  };
  const bytes = await server.bytes('SELECT toUInt32(number) AS v FROM numbers(1500000) FORMAT Parquet', settings);
  bytes[Math.floor(bytes.length * 0.9)] ^= 1;
  const table = await server.table('v UInt32');
  const ownReader = vi.spyOn(client, 'insertBlocks').mockRejectedValueOnce(new Error('Our own reader.'));
  await expect(importFile(client, table, file('in.parquet', bytes))).rejects.toThrow('Our own reader.');
  ownReader.mockRestore();
  expect(await server.count(table)).toBe(0);
});

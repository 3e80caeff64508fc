import { expect, test } from 'vitest';
import { ConversionError, ZonedDate } from '../../src/index.js';
import { expectFailure, useServer } from '../support/server.js';

const server = useServer();
const nines = (count) => '9'.repeat(count);
const utc = (nanos) => new ZonedDate(nanos, 'UTC');

/** Type, the last value that fits, the first that does not, and the server's text of the first if it differs. */
const LIMITS = [
  ...[8n, 16n, 32n, 64n, 128n, 256n].flatMap((bits) => [
    [`Int${bits}`, 2n ** (bits - 1n) - 1n, 2n ** (bits - 1n)],
    [`Int${bits}`, -(2n ** (bits - 1n)), -(2n ** (bits - 1n)) - 1n],
    [`UInt${bits}`, 2n ** bits - 1n, 2n ** bits],
    [`UInt${bits}`, 0, -1],
  ]),
  ['UInt8', 255, 256],
  ['Int32', '2147483647', '2147483648'],
  ['Int32', 1, 1.5],
  ['Int32', 1, NaN],
  ['Int64', 2 ** 53 - 1, 2 ** 53],
  ['IntervalDay', 2n ** 63n - 1n, 2n ** 63n],
  ['Float32', 3.4028234663852886e38, 3.4028236e38, '3.4028235e38'],
  ['Float32', 1e-45, 1e-46],
  ['BFloat16', 3.3895313892515355e38, 3.5e38, '3.3895314e38'],
  ['Float64', 2n ** 53n, 2n ** 53n + 1n],
  ['Float64', '1.7976931348623157e308', '1.8e308'],
  ['Bool', 1, 2, 'true'],
  ['Decimal(5, 2)', '999.99', '1000.00'],
  ['Decimal(5, 2)', -999.99, -1000],
  ['Decimal(5, 2)', 0.01, 0.001],
  ['Decimal(5, 2)', '0.0100', '0.011', '0.01'],
  ...[9, 18, 38, 76].flatMap((digits) => [
    [`Decimal(${digits}, 0)`, nines(digits), `1${'0'.repeat(digits)}`],
    [`Decimal(${digits}, ${digits})`, `-0.${nines(digits)}`, '-1'],
  ]),
  ['FixedString(4)', 'éé', 'ééé'],
  ['String', '😀', '\ud83d'],
  ['String', 'NaN', NaN],
  ['Date', '1970-01-01', '1969-12-31'],
  ['Date', '2149-06-06', '2149-06-07'],
  ['Date', '2024-02-29', '2023-02-29'],
  ['Date32', '1900-01-01', '1899-12-31'],
  ['Date32', '2299-12-31', '2300-01-01'],
  ["DateTime('UTC')", new Date(0), new Date(-1), '1970-01-01 00:00:00'],
  ["DateTime('UTC')", '2106-02-07 06:28:15', '2106-02-07 06:28:16'],
  ["DateTime('UTC')", 1710504000, 1710504000000, '2024-03-15 12:00:00'],
  ["DateTime('UTC')", new Date('1970-06-01'), new Date('1960-06-01'), '1970-06-01 00:00:00'],
  ["DateTime('UTC')", '2024-03-15 12:00:00.000', '2024-03-15 12:00:00.001', '2024-03-15 12:00:00'],
  ["DateTime64(3, 'UTC')", '0001-01-01 00:00:00.000', '0000-12-31 23:59:59.999'],
  ["DateTime64(3, 'UTC')", '9999-12-31 23:59:59.999', new Date('+010000-01-01')],
  ["DateTime64(3, 'UTC')", new Date(0), new Date(NaN), '1970-01-01 00:00:00.000'],
  ["DateTime64(9, 'UTC')", utc(2n ** 63n - 1n), utc(2n ** 63n), '2262-04-11 23:47:16.854775807'],
  ['Time', '999:59:59', '1000:00:00'],
  ['Time64(9)', '-999:59:59.999999999', '-1000:00:00'],
  ['Time64(1)', '00:00:00.1', '00:00:00.01'],
  ["Enum8('a' = 1)", 'a', 'A'],
  ["Enum8('a' = 1)", 1, 2, 'a'],
  ['UUID', 'ffffffff-ffff-ffff-ffff-ffffffffffff', 'ffffffff-ffff-ffff-ffff-fffffffffffg'],
  [
    'UUID',
    'FFFFFFFF-FFFF-FFFF-FFFF-FFFFFFFFFFFF',
    'ffffffff-ffff-ffff-ffff-fffffffffffš',
    'ffffffff-ffff-ffff-ffff-ffffffffffff',
  ],
  ['UUID', '0'.repeat(32), '0'.repeat(36), '00000000-0000-0000-0000-000000000000'],
  ['IPv4', '255.255.255.255', '255.255.255.256'],
  ['IPv6', 'ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff', '1ffff::'],
  ['Nullable(UInt8)', 255, 256],
  ['LowCardinality(UInt8)', 255, 256],
  ['UInt8', 0, null],
  ['Tuple(UInt8, UInt8)', [1, 2], [1, 2, 3], '(1,2)'],
  ['Tuple(a UInt8)', { a: 1 }, { a: 1, b: 2 }, '(1)'],
  ['Point', [1, 2], [1], '(1,2)'],
  ['QBit(Float32, 2)', [1, 2], [1, 2, 3], '[1,2]'],
  ['Variant(UInt8, Int8, Date)', 255, 256],
  ['Dynamic', 2n ** 256n - 1n, 2n ** 256n],
  ['JSON', {}, [], '{}'],
].map(([type, last, beyond, text = String(last)]) => ({ type, last, beyond, text }));

test.each(LIMITS)('$type takes $last and refuses $beyond', async ({ type, last, beyond, text }) => {
  expect(await server.stored(type, [last])).toEqual([text]);
  const error = await expectFailure(server.stored(type, [last, beyond]));
  expect(error).toBeInstanceOf(ConversionError);
  expect(error).toMatchObject({
    column: 'v',
    row: 1,
    value: beyond,
    message: expect.stringMatching(/^Column "v", row 1: /),
  });
});

test.each([
  ['Array(UInt8)', [1, 256], 256],
  ['Array(UInt8)', [1, null], null],
  ['Array(UInt8)', [1, undefined], undefined],
  ['Array(UInt8)', Int16Array.of(1, -1), -1],
  ['Map(UInt8, String)', new Map([[256, 'a']]), 256],
  ['Nested(a UInt8)', [{ a: 256 }], 256],
  ['JSON(a UInt8)', { a: 256 }, 256],
])('%s names the element that does not fit', async (type, given, value) => {
  await expect(server.stored(type, [given])).rejects.toMatchObject({
    name: 'ConversionError',
    column: 'v',
    row: 0,
    value,
  });
});

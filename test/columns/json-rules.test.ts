// What a JSON column makes of odd objects. The server's own parser, over HTTP, gives the expected values.
import { expect, test } from 'vitest';
import { expectFailure, queryValue, useServer } from '../support/server.js';

const server = useServer();
const REPEATS = { type_json_skip_duplicated_paths: 1 };
const INVALID = { type_json_skip_invalid_typed_paths: 1 };

async function storedOverHttp(type, text, settings) {
  const table = await server.table(`v ${type}`);
  await server.text(`INSERT INTO ${table} FORMAT JSONEachRow {"v": ${text}}\n{"v": {"a": 5}}`, settings);
  return server.lines(`SELECT v FROM ${table}`);
}

test.each([
  ['JSON(a UInt8)', '{"a": null}', {}],
  ['JSON(a Array(String), b Nullable(Date))', '{"a": null, "b": null, "c": null}', {}, false],
  ['JSON', '{"a.b": 1, "a": {"b": 2}}', REPEATS],
  ['JSON(a.b UInt8)', '{"a": {"b": 2}, "a.b": 1}', REPEATS],
  ['JSON(a UInt8)', '{"a": "x", "b": 1}', INVALID],
  ['JSON(a UInt8, list Array(UInt8))', '{"list": [1, "x"], "a": 2}', INVALID],
])('%s takes %s with %o as the server does', async (type, text, settings, takesNumber = true) => {
  const expected = takesNumber
    ? await storedOverHttp(type, text, settings)
    : [await server.text(`SELECT CAST('${text}', '${type}')`)];
  for (const value of [JSON.parse(text), text]) {
    const values = takesNumber ? [value, { a: 5 }] : [value];
    expect(await server.stored(type, values, { settings })).toEqual(expected);
  }
});

test.each([
  ['{"a": 1, "a": 2}'],
  ['{"a": {"b": 1}, "c": "\\":", "a": {"b": 2, "d": 3}}'],
  ['{"list": [{"k": 1, "k": 2}]}'],
])('a key that %s has twice is an error, or with the setting the first wins', async (text) => {
  await expect(storedOverHttp('JSON', text, {})).rejects.toThrow(/[Dd]uplicate/);
  await expect(server.stored('JSON', [text])).rejects.toThrow('type_json_skip_duplicated_paths');
  expect(await server.stored('JSON', [text, { a: 5 }], { settings: REPEATS })).toEqual(
    await storedOverHttp('JSON', text, REPEATS),
  );
});

test('a key that is there twice, as an object and as a number, keeps both', async () => {
  const text = '{"a": 1, "a": {"b": 2}}';
  expect(await server.stored('JSON', [text, { a: 5 }])).toEqual(await storedOverHttp('JSON', text, {}));
});

test('a long number on a Decimal path keeps all its digits', async () => {
  const [type, digits] = ['JSON(a Decimal(20, 2))', '999999999999999999.99'];
  // The server itself keeps them only if they are in quotes.
  const expected = await storedOverHttp(type, `{"a": "${digits}", "b": 0.12345678901234567891}`, {});
  expect(await server.stored(type, [`{"a": ${digits}, "b": 0.12345678901234567891}`, { a: 5 }])).toEqual(expected);
});

test('a value that does not fit its typed path is an error without the setting', async () => {
  await expect(server.stored('JSON(a UInt8)', [{ a: 'x' }])).rejects.toThrow("'x' does not fit UInt8");
});

const nested = (levels) => Array.from({ length: levels }).reduce((inner) => ({ a: inner }), 1n);

test.each([150, 600])('an object of %i levels is stored and read', async (levels) => {
  const table = await server.table('v JSON');
  const text = `${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`;
  await server.client.insert(table, [{ v: nested(levels) }, { v: text }]);
  expect(await server.lines(`SELECT v FROM ${table}`)).toEqual([text, text]);
  expect(await queryValue(server.client, `SELECT v FROM ${table}`)).toEqual(nested(levels));
});

test('a deeper object gets an error that states the limit', async () => {
  for (const value of [nested(5000), `${'{"a":'.repeat(5000)}1${'}'.repeat(5000)}`]) {
    const error = await expectFailure(server.stored('JSON', [value]));
    expect(error).toMatchObject({ name: 'ConversionError', message: expect.stringContaining('past 1000 levels') });
  }
});

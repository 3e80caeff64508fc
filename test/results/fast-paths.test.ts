// Each fast path gives what the plain one does.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EVERY_TYPE } from '../support/families.js';
import { ALL_TYPES, toArray, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;

test.each(['objects', 'arrays'])('rows that are read in place, as %s, are those of small blocks', async (shape) => {
  const numbers = ['Int8', 'UInt16', 'Int32', 'UInt32', 'Int64', 'UInt64', 'Float32', 'Float64', 'Bool'];
  const structure = numbers.flatMap((type, index) => [`a${index} ${type}`, `b${index} Nullable(${type})`]);
  const table = await server.table(structure);
  await server.text(`INSERT INTO ${table} SELECT * FROM generateRandom('${structure}', 17) LIMIT 3000`);
  const query = `SELECT *, ${EVERY_TYPE.values} FROM ${table} ORDER BY a4`;
  const read = async (max_block_size) =>
    (await client.execute(query, { shape, settings: { ...ALL_TYPES, max_block_size } })).data;
  expect(await read(3000)).toEqual(await read(100));
});

test('no value that a user holds changes when the bytes that it came from are reused', async () => {
  const query =
    "SELECT number AS n, concat('text number ', toString(number)) AS s, unhex('FF') AS b FROM numbers(600000)";
  const batches = await toArray(client.executeIter(query, { shape: 'columns' }));
  let row = 0;
  for (const { n, s, b } of batches) {
    for (let index = 0; index < n.length; index++, row++) {
      if (n[index] !== BigInt(row) || s[index] !== `text number ${row}` || b[index][0] !== 0xff)
        expect.unreachable(`row ${row}`);
    }
  }
  expect(row).toBe(600_000);
});

test('text of any length and script is stored as its UTF-8', async () => {
  const text = fc.tuple(
    fc.string({ unit: 'binary', maxLength: 3 }),
    fc.constantFrom(0, 12, 13, 42, 126, 127, 128, 5460, 8191, 8192),
  );
  const texts = fc
    .sample(text, { seed: 17, numRuns: 300 })
    .flatMap(([odd, length]) => [odd + 'a'.repeat(length), odd.repeat(length)]);
  const stored = await server.stored('String', texts, { expression: 'hex(v)' });
  expect(stored).toEqual(texts.map((value) => Buffer.from(value).toString('hex').toUpperCase()));
});

test('texts that wait in a run keep their order among values of other kinds', async () => {
  const ascii = fc.string({ minLength: 10, maxLength: 127, size: 'max' });
  const other = fc.oneof(fc.string({ unit: 'binary' }), fc.uint8Array(), fc.constantFrom(null, '', 'x'.repeat(128)));
  const value = fc.oneof({ arbitrary: ascii, weight: 40 }, other);
  for (const values of fc.sample(fc.array(value, { maxLength: 400, size: 'max' }), { seed: 17, numRuns: 12 })) {
    const stored = await server.stored('Nullable(String)', ['first', ...values], { expression: "ifNull(hex(v), '-')" });
    const toHex = (given) => (given === null ? '-' : Buffer.from(given).toString('hex').toUpperCase());
    expect(stored).toEqual(['first', ...values].map(toHex));
  }
});

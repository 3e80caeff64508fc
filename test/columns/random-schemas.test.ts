// Schemas and rows that the server makes up, from fixed seeds.
import { expect, test } from 'vitest';
import { ZonedDate } from '../../src/index.js';
import { ALL_TYPES, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const SEEDS = Array.from({ length: 300 }, (_, index) => index + 1);
// generateRandom fails on a Nested column that is not flattened.
const settings = { ...ALL_TYPES, flatten_nested: 1 };
const options = { settings, decode: { map: 'entries' } };

async function randomRows(seed) {
  const structure = await server.text(`SELECT generateRandomStructure(6, ${seed})`);
  return { structure, query: `SELECT * FROM generateRandom($s$${structure}$s$, ${seed}, 12, 3) LIMIT 25` };
}

test('what is read can be inserted again, and is the same to the server', async () => {
  for (const seed of SEEDS) {
    const { structure, query } = await randomRows(seed);
    const [original, twin] = [`original${seed}`, `twin${seed}`];
    await server.text(`CREATE TABLE ${original} ENGINE = Memory AS ${query}`, settings);
    await server.text(`CREATE TABLE ${twin} AS ${original}`);
    const shape = ['objects', 'arrays', 'columns'][seed % 3];
    const { data } = await client.execute(`SELECT * FROM ${original}`, { ...options, shape, batchSize: 7 });
    await (shape === 'columns' ? client.insertColumns(twin, data, options) : client.insert(twin, data, options));
    // Text, since JavaScript does not keep the spare bits of a NaN.
    const [before, after] = await Promise.all(
      [original, twin].map((table) => server.bytes(`SELECT * FROM ${table} FORMAT TSV`)),
    );
    expect(before.length).toBeGreaterThan(0);
    expect(after.equals(before), `seed ${seed}: ${structure}`).toBe(true);
  }
});

test("what is read agrees with the server's own text", async () => {
  for (const seed of SEEDS) {
    const { structure, query } = await randomRows(seed);
    const { data } = await client.execute(query, { ...options, shape: 'arrays' });
    const output = await server.bytes(`${query} FORMAT JSONCompactEachRow`, {
      ...settings,
      date_time_output_format: 'iso',
      output_format_decimal_trailing_zeros: 1,
      output_format_json_quote_64bit_integers: 1,
      output_format_json_quote_decimals: 1,
      output_format_json_quote_denormals: 1,
      output_format_json_map_as_array_of_tuples: 1,
    });
    // As latin1, every byte is one character, valid UTF-8 or not.
    const expected = output
      .toString('latin1')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(asServerWrites(data, expected), `seed ${seed}: ${structure}`).toEqual(expected);
  }
});

/** The value in the server's JSON. `theirs` decides only what the value cannot: padding, and the digits of a float. */
function asServerWrites(value, theirs) {
  if (Array.isArray(value) && theirs && !Array.isArray(theirs)) {
    return { keys: asServerWrites(value[0], theirs.keys), values: asServerWrites(value[1], theirs.values) };
  }
  if (Array.isArray(value)) return value.map((item, index) => asServerWrites(item, theirs?.[index]));
  if (value === null || typeof value === 'boolean') return value;
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') {
    if (Number.isNaN(value)) return /^-?nan$/.test(theirs) ? theirs : 'nan';
    if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
    return Math.fround(theirs) === value ? theirs : value;
  }
  if (typeof value === 'string') return Buffer.from(value).toString('latin1') + (/\0*$/.exec(theirs)?.[0] ?? '');
  if (Buffer.isBuffer(value)) return value.toString('latin1');
  if (value instanceof Date) {
    const nanos = String(value instanceof ZonedDate ? value.subMillisecondNanos : 0).padStart(6, '0');
    const full = value.toISOString().replace('Z', nanos);
    const shown = theirs.replace('Z', '');
    return full.startsWith(shown) && !/[1-9]/.test(full.slice(shown.length)) ? theirs : full;
  }
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, asServerWrites(field, theirs?.[key])]));
}

// Generated calls through both clients. `SEEDS=7000` runs 21,000 of them.
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import * as official from '@clickhouse/client';
import { afterAll, expect, test, vi } from 'vitest';
import * as compat from '../../src/compat/index.js';
import { seededRandom } from '../support/random.js';
import { ALL_TYPES, useServer } from '../support/server.js';
import { randomInsert, randomParameter, randomReading } from './random-calls.js';

const SEEDS = Number(process.env.SEEDS ?? 150);
const FIRST = Number(process.env.FIRST_SEED ?? 1);
/** Seeds with which a longer run has found a difference. */
const FOUND = [803, 1836, 2266, 3118, 3540, 4213, 4390, 6902];
const timeout = 60_000 + SEEDS * 500;
const server = useServer();
const options = {
  log: { level: official.ClickHouseLogLevel.OFF },
  clickhouse_settings: { ...ALL_TYPES, async_insert: 0 },
};
const theirs = official.createClient({ ...options, url: `${server.httpUrl}/${server.database}` });
const ours = compat.createClient({ ...options, url: server.url });
afterAll(() => Promise.all([theirs.close(), ours.close()]));

const settle = (promise) =>
  promise.catch(({ code, message }) => ({ code, wraps: / does not fit .*: the range is /.test(message) }));

/** `prepare` gives a description and a program, or nothing to skip its seed. Gives the share of calls that succeeded. */
async function compareCalls(prepare) {
  const differences = [];
  let succeeded = 0;
  for (const seed of [...Array.from({ length: SEEDS }, (_, index) => FIRST + index), ...FOUND]) {
    const [note, program] = (await prepare(seed)) ?? [];
    if (!program) continue;
    const [expected, actual] = [await settle(program(theirs)), await settle(program(ours))];
    succeeded += Number(expected?.wraps === undefined);
    try {
      // Refusing an integer that would wrap is a difference on purpose, which `inserts.test.ts` checks.
      if (!actual?.wraps) expect(actual).toStrictEqual(expected);
    } catch {
      differences.push(
        inspect(
          { seed, note, expected, actual },
          { depth: 8, breakLength: Infinity, compact: true, maxStringLength: 600 },
        ),
      );
    }
  }
  expect(differences.slice(0, 20).join('\n')).toBe('');
  return succeeded / SEEDS;
}

test('inserts store the same rows, or fail with the same error', { timeout }, async () => {
  const encoded = vi.spyOn(ours.native, 'insertBlocks');
  const share = await compareCalls(async (seed) => {
    const { definitions, params } = randomInsert(seededRandom(seed));
    // A table that keeps its name and changes its columns leaves the cached schema out of date.
    const table = seed % 4 === 0 ? 'reused' : `insert${seed}`;
    await server.text(`DROP TABLE IF EXISTS insert${seed - 1}`);
    await server.text(`CREATE OR REPLACE TABLE ${table} (${definitions.join()}) ENGINE = Memory`);
    const program = async (client) => {
      await server.text(`TRUNCATE ${table}`);
      const { values, ...rest } = randomInsert(seededRandom(seed)).params;
      // Many rows take other paths than a few.
      const isMany = seed % 3 === 1 && Array.isArray(values) && !rest.format?.includes('Names');
      await client.insert({ table, ...rest, values: isMany ? Array(2500).fill(values).flat() : values });
      return server.text(`SELECT hex(formatRow('RowBinary', *)) FROM ${table}`);
    };
    return [{ definitions, ...params, values: await (params.values.toArray?.() ?? params.values) }, program];
  });
  expect(share).toBeGreaterThan(0.3);
  expect(encoded.mock.calls.length / SEEDS).toBeGreaterThan(0.1);
});

test('parameters have the same values', { timeout }, async () => {
  const share = await compareCalls((seed) => {
    const params = randomParameter(seededRandom(seed));
    // In a list of times, this client keeps the time of day of a Date, which the official one drops.
    if (/\(.*DateTime/.test(params.query) && /\dT\d[^']*Z[^']/.test(inspect(params.query_params, { depth: 5 })))
      return undefined;
    // The server writes any time past the year 9999 as the last second of that year.
    if (/DateTime64/.test(params.query) && /\d{15}|e\+/.test(inspect(params.query_params, { depth: 5 })))
      return undefined;
    return [params, async (client) => withoutNanSign(await (await client.query(params)).text())];
  });
  expect(share).toBeGreaterThan(0.3);
});

test('results are the same', { timeout }, async () => {
  const share = await compareCalls(async (seed) => {
    const { format, way, clickhouse_settings, limit } = randomReading(seededRandom(seed));
    const random = await server.text(`SELECT generateRandomStructure(3, ${seed})`);
    // A random FixedString is no text, and the server's JSON for such bytes differs from format to format.
    const structure = format.includes('JSON') ? random.replace(/FixedString\(\d+\)/g, 'String') : random;
    await server.text(
      `CREATE OR REPLACE TABLE source ENGINE = Memory AS SELECT * FROM generateRandom($s$${structure}$s$, ${seed}, 8, 2) LIMIT ${limit}`,
      { flatten_nested: 1 },
    );
    const params = { query: 'SELECT * FROM source', format, clickhouse_settings };
    return [{ structure, way, ...params }, (client) => read(client, params, way)];
  });
  expect(share).toBeGreaterThan(0.9);
});

async function read(client, params, way) {
  if (way === 'exec') {
    const { stream, response_headers } = await client.exec({
      ...params,
      query: `${params.query} FORMAT ${params.format}`,
    });
    return [
      response_headers['content-type'],
      response_headers['x-clickhouse-format'],
      withoutNanSign((await buffer(stream)).toString('latin1')),
    ];
  }
  const result = await client.query(params);
  if (way === 'text') return withoutNanSign(await result.text());
  if (way === 'stream')
    return (await result.stream().toArray()).flat().map(({ text, json }) => [withoutNanSign(text), json()]);
  const value = await result.json();
  return Array.isArray(value)
    ? value.filter((line) => !official.isProgressRow(line))
    : { ...value, statistics: undefined };
}

/** The sign of a NaN cannot be seen in JavaScript. */
function withoutNanSign(text) {
  return text.replaceAll('-nan', 'nan');
}

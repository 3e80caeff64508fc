// Each kind of text that the driver writes or reads, against the server's own, over random types and values.
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createClient } from '../../src/compat/index.js';
import { exportRows, importFile } from '../../src/etl/index.js';
import { ConversionError, typed, TypedValue, ZonedDate } from '../../src/index.js';
import { useFolder } from '../support/files.js';
import { randomSamples, shown } from '../support/random-values.js';
import { ALL_TYPES, httpBytes, useServer } from '../support/server.js';
import {
  breaksServerParameter,
  described,
  hasDottedMapKey,
  hasMembers,
  isSame,
  isSameAfterFile,
  storedIn,
} from '../support/stored-values.js';

const server = useServer();
const { client } = server;
const file = useFolder();
const compat = createClient({ url: server.url });
const settings = { ...ALL_TYPES, max_threads: 1 };
const SAMPLES = randomSamples({ seeds: 50, count: 4 });
const timeout = 60_000 + SAMPLES.length * 500;

/** For each sample, a table of random values, an empty twin, and the rows as the server holds them. */
const samples = [];

beforeAll(async () => {
  for (const { name, type, values } of SAMPLES) {
    const table = await server.table(`id UInt8, v ${type}`);
    const twin = await server.table(`v ${type}`);
    for (const [id, v] of values.entries()) {
      // A value may fit none of the members of a Variant, for example. Such a value has no text to compare.
      await client.insert(table, [{ id, v }]).catch((error) => expect(error).toBeInstanceOf(ConversionError));
    }
    samples.push({ name, type, values, table, twin, rows: await storedIn(server, table, 'id') });
  }
}, timeout);
afterAll(() => compat.close());

/**
 * Runs `check` on the rows of each sample to which none of the `limits` applies. It gives a line for each disagreement.
 * The query has a single column, since an empty row is where text formats are the most ambiguous.
 */
async function expectAgreement(limits, check) {
  const disagreements = [];
  let checked = 0;
  for (const sample of samples) {
    const rows = sample.rows.filter((row) => !limits.some((applies) => applies({ ...sample, ...row })));
    if (rows.length === 0) continue;
    checked++;
    const query = `SELECT v FROM ${sample.table} WHERE id IN (${rows.map(({ id }) => id)})`;
    const found = await check({ ...sample, rows, query }).catch((error) => [
      `${error.name}: ${error.message.replace(/^In \S+, /, '').slice(0, 300)}, with the rows ${shown(rows.map(({ text }) => text))}`,
    ]);
    disagreements.push(...found.map((line) => `${sample.name}, type ${shown(sample.type)}: ${line}`));
  }
  expect(disagreements).toEqual([]);
  // Limits that left out nearly all samples would leave little to fail.
  if (!process.env.SEED) expect(checked).toBeGreaterThan(samples.length / 3);
}

/** A line for each place at which two lists differ. */
function differences(expected, actual, same = isDeepStrictEqual, show = shown) {
  if (expected.length !== actual.length) return [`expected [${expected.map(show)}], got [${actual.map(show)}]`];
  return expected.flatMap((item, at) =>
    same(item, actual[at]) ? [] : `expected ${show(item)}, got ${show(actual[at])}`,
  );
}

/** How the twin differs from the sample, once `fill` has filled it. */
async function twinDifferences({ type, twin, rows }, same, fill) {
  await server.text(`TRUNCATE ${twin}`);
  await fill();
  return differences(rows, await storedIn(server, twin), (a, b) => same(type, a, b), described);
}

const splitLines = (text) => text.split('\n').slice(0, -1);
const isBytes = ({ isText }) => !isText;
const hasStates = ({ type }) => type.startsWith('AggregateFunction');
const hasQBit = ({ type }) => type.includes('QBit');
const hasNonFiniteQBit = (row) => hasQBit(row) && /nan|inf/.test(row.text);

describe('compat gives the same text as the server', { timeout }, () => {
  const limits = (format) => [
    // The server writes a QBit to CSV without quotes, so that its commas split the cell.
    (row) => format === 'CSV' && hasQBit(row),
    // In a QBit, the server writes a NaN or an infinity as a bare word, which is not JSON.
    (row) => /^JSON(Compact)?EachRow$/.test(format) && hasNonFiniteQBit(row),
    // The manual says that text which is not UTF-8 may have another number of U+FFFD in it.
    isBytes,
    // The manual says that a result with an AggregateFunction column is an error.
    hasStates,
  ];

  test.each(['CSV', 'TabSeparated', 'TabSeparatedRaw', 'JSONEachRow', 'JSONCompactEachRow', 'JSONStringsEachRow'])(
    'in %s',
    (format) =>
      expectAgreement(limits(format), async ({ query }) => {
        const ask = () => compat.query({ query, format, clickhouse_settings: settings });
        const theirs = splitLines(String(await server.bytes(`${query} FORMAT ${format}`, settings)));
        const found = differences(theirs, splitLines(await (await ask()).text()));
        if (!format.startsWith('JSON')) return found;
        const parsed = theirs.map((line) => JSON.parse(line));
        return [...found, ...differences(parsed, await (await ask()).json()).map((line) => `json() ${line}`)];
      }),
  );
});

const FILES = [
  ['csv', 'CSVWithNames'],
  ['tsv', 'TSVWithNames'],
  ['jsonl', 'JSONEachRow'],
];

describe('the server reads an exported file', { timeout }, () => {
  const reading = {
    ...{ ...settings, database: server.database, date_time_input_format: 'best_effort', precise_float_parsing: 1 },
    input_format_csv_deserialize_separate_columns_into_tuple: 0,
  };
  const limits = (format) => [
    // Bytes that are not text are an error in CSV, and in JSON they have a form of Node's that the server does not know.
    (row) => format !== 'tsv' && isBytes(row),
    // No format says which member a value was, and the server guesses by rules of its own.
    ({ type }) => hasMembers(type),
    // The manual says that aggregate states are an error without a decode option, and an export takes none.
    hasStates,
    // The server reads a QBit from CSV only without quotes, and from JSON only with bare words for NaN and infinity.
    (row) => (format === 'csv' && hasQBit(row)) || (format === 'jsonl' && hasNonFiniteQBit(row)),
    // The manual says that a Map whose keys are arrays or tuples is written as pairs. The server reads only an object.
    ({ type }) => format === 'jsonl' && /Map\((Array|Tuple)/.test(type),
    // A key in JSON must have quotes, and the server reads no Bool that has them.
    ({ type }) => format === 'jsonl' && /Map\((LowCardinality\()?Bool/.test(type),
  ];

  test.each(FILES)('in %s', (format, theirFormat) =>
    expectAgreement(limits(format), (sample) =>
      twinDifferences(sample, isSame, async () => {
        const path = file(`ours.${format}`);
        await exportRows(client, sample.query, path, { settings, escapeFormulas: false });
        const query = `INSERT INTO ${sample.twin} FORMAT ${theirFormat}`;
        await httpBytes(server.httpUrl, readFileSync(path), { ...reading, query });
      }),
    ),
  );
});

describe("importFile reads the server's file", { timeout }, () => {
  // Without these, the server's text leaves out the offset of a repeated hour, and has null for a NaN or an infinity.
  const writing = { ...settings, date_time_output_format: 'iso', output_format_json_quote_denormals: 1 };
  const limits = (format) => [
    // The server writes a QBit to CSV without quotes, so that its commas split the cell.
    (row) => format === 'csv' && hasQBit(row),
    // In CSV and TSV, nothing tells a tuple, a Map or a quoted object in a Dynamic from a string that looks like one.
    ({ type, text }) => format !== 'jsonl' && type.includes('Dynamic') && /\(|'\{|\{[^"}]/.test(text),
    // The same holds for a tuple in a Variant that also has a String.
    ({ type, text }) => format !== 'jsonl' && /Variant\((?=.*Tuple)(?=.*\bString)/s.test(type) && text.includes('('),
    (row) => hasDottedMapKey(row.type, row),
    // The manual says that a column of aggregate states takes only bytes, and a text file has none.
    hasStates,
    // The server writes bytes as they are, and the manual says that a wrong encoding fails an import.
    isBytes,
  ];

  test.each(FILES)('in %s', (format, theirFormat) =>
    expectAgreement(limits(format), (sample) =>
      twinDifferences(sample, isSameAfterFile, async () => {
        // The server spreads a tuple over several cells. Where a value may be a tuple or not, its rows then miss its header.
        const mayBeTuple = hasMembers(sample.type) || sample.type.includes('Nullable(Tuple');
        const text = await server.bytes(`${sample.query} FORMAT ${theirFormat}`, {
          ...writing,
          output_format_csv_serialize_tuple_into_separate_columns: Number(!mayBeTuple),
        });
        const path = file(`theirs.${format}`, text);
        await importFile(client, sample.twin, path, { settings, escapeFormulas: false });
      }),
    ),
  );
});

describe('a parameter is the value that was given', { timeout }, () => {
  const decode = { variant: 'typed', map: 'entries', aggregateState: 'bytes' };

  test.each([
    ['{v:Type}', (type, v) => [`{v:${type}}`, { v }], [(row) => breaksServerParameter(row.type, row)]],
    ['typed()', (type, v) => ['%s', [typed(type, v)]], []],
  ])('as %s', (_, bound, limits) =>
    expectAgreement(limits, (sample) =>
      twinDifferences(sample, isSame, async () => {
        for (const { v } of await client.execute(sample.query, { settings, decode })) {
          const [placeholder, params] = bound(sample.type, v);
          await client.execute(`INSERT INTO ${sample.twin} SELECT ${placeholder}`, { params, settings });
        }
      }),
    ),
  );

  test('as a literal', async () => {
    const table = await server.table('key String, json String');
    const writing = {
      date_time_output_format: 'iso',
      output_format_json_quote_64bit_integers: 1,
      output_format_json_quote_64bit_floats: 1,
      output_format_json_quote_denormals: 1,
      output_format_json_map_as_array_of_tuples: 1,
    };
    await expectAgreement([({ values, id }) => !isPlain(values[id])], async ({ name, values, rows }) => {
      const found = [];
      for (const { id } of rows) {
        const [key, value] = [`${name}.${id}`, values[id]];
        const statement = `INSERT INTO ${table} SELECT '${key}', formatRow('JSONCompactEachRow', %s)`;
        const theirs = await client.execute(statement, { params: [value], settings: writing }).then(
          // As latin1, every byte is one character, valid UTF-8 or not.
          async () => (await server.bytes(`SELECT json FROM ${table} WHERE key = '${key}'`)).toString('latin1'),
          (error) => error,
        );
        if (theirs instanceof Error) found.push(`${shown(value)} gave ${theirs.name}: ${theirs.message.slice(0, 200)}`);
        else if (!matches(value, JSON.parse(theirs.replace(/\\u202[89]/g, unescaped))[0]))
          found.push(`${shown(value)} became ${theirs.trim()}`);
      }
      return found;
    });
  });
});

const toLatin1 = (text) => Buffer.from(text).toString('latin1');
const unescaped = (escape) => toLatin1(JSON.parse(`"${escape}"`));

/** Whether a value has only the kinds for which the manual lists a literal, other than `typed()`. */
function isPlain(value) {
  if (typeof value !== 'object' || value === null || value instanceof Date || ArrayBuffer.isView(value)) return true;
  if (value instanceof TypedValue || value.toJSON) return false;
  return (Symbol.iterator in value ? [...value] : Object.values(value)).every(isPlain);
}

/** Whether the server's JSON stands for this value. */
function matches(value, theirs) {
  if (value === null || theirs === null || theirs === undefined) return value === theirs;
  if (typeof value === 'boolean') return value === theirs;
  if (typeof value === 'bigint') return String(value) === String(theirs);
  if (typeof value === 'number') return Object.is(value, Number(String(theirs).replace('inf', 'Infinity')));
  if (typeof value === 'string' || value instanceof Uint8Array) return toLatin1(value) === theirs;
  if (value instanceof Date) {
    const [, second, fraction = ''] = /^(.{19})(?:\.(\d+))?Z$/.exec(theirs) ?? [];
    const nanos = value instanceof ZonedDate ? value.epochNanoseconds : BigInt(+value) * 1_000_000n;
    return !!second && BigInt(Date.parse(`${second}Z`)) * 1_000_000n + BigInt(fraction.padEnd(9, '0')) === nanos;
  }
  if (typeof theirs !== 'object') return false;
  if (!(Symbol.iterator in value)) return matches(Object.entries(value), Object.entries(theirs));
  // The server writes each entry of a Map as an object, with its key first.
  const [items, theirItems] = [[...value], Object.values(theirs)];
  return items.length === theirItems.length && items.every((item, at) => matches(item, theirItems[at]));
}

/** Of a Map's repeated keys the manual says that the first wins. A file keeps them all, and JSON.parse takes the last. */
function hasRepeatedKeys({ json }) {
  const objects = [];
  for (const [token, colon] of json.matchAll(/"(?:[^"\\]|\\.)*"(:)?|[{}]/g)) {
    if (token === '{') objects.push(new Set());
    else if (token === '}') objects.pop();
    else if (colon && objects.at(-1).has(token)) return true;
    else if (colon) objects.at(-1).add(token);
  }
  return false;
}

test("decode: 'json' gives what JSON.parse makes of an exported file", { timeout }, () =>
  expectAgreement([hasStates, hasRepeatedKeys], async ({ query, type }) => {
    const path = file('decoded.jsonl');
    await exportRows(client, query, path, { settings });
    const exported = splitLines(readFileSync(path, 'utf8')).map((line) => JSON.parse(line));
    const { data } = await client.execute(query, { settings, decode: 'json' });
    return differences(exported, data, (inFile, decoded) => isSameJson(type, inFile, decoded));
  }),
);

function isSameJson(type, inFile, decoded) {
  // The manual gives 0 for a decoded -0. A file keeps the sign, since importing it must give the same table.
  if (Object.is(inFile, -0)) return Object.is(decoded, 0);
  // The manual says that in a file, a long integer inside a JSON, Dynamic or Variant value stays a number.
  if (hasMembers(type) && typeof decoded === 'string' && /^-?\d{16,}$/.test(decoded) && inFile === Number(decoded))
    return true;
  if (typeof inFile !== 'object' || inFile === null || !decoded) return Object.is(inFile, decoded);
  // The same holds for -0 as the key of a Map.
  if ('-0.0' in inFile) return '0' in decoded;
  const keys = Object.keys(inFile);
  const hasSameShape =
    Object.getPrototypeOf(inFile) === Object.getPrototypeOf(decoded) && isDeepStrictEqual(keys, Object.keys(decoded));
  return hasSameShape && keys.every((key) => isSameJson(type, inFile[key], decoded[key]));
}

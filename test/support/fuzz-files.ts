// Sample files for the fuzzer, and all that an import does to a file short of sending it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseType, sharedCodecs } from '../../src/columns/index.js';
import { FileBlocks } from '../../src/etl/file-blocks.js';
import { exportRows } from '../../src/etl/index.js';
import { inferColumns, Input, readRows } from '../../src/formats/index.js';
import { Client } from '../../src/index.js';
import { createTarget } from '../../src/insert/target.js';
import { ALL_TYPES, STORABLE } from './families.js';

const SPELT = 'Sales\n\nc0;c1;c2\r\n"1.250,5";28.11.2025 3:05 PM;\'=x\r\n(7,25);"Nov 4th, 2025";"a""b\n"\r\n';
const { signal } = new AbortController();

const makeSchema = (types) =>
  types.map((type, index) => ({ name: `c${index}`, type: parseType(type).text, kind: '', expression: '' }));

export async function recordFiles(url, folder) {
  await using client = new Client(url, { settings: ALL_TYPES });
  const schema = makeSchema(['Decimal(9, 2)', 'DateTime', 'Nullable(String)']);
  const files = [{ format: 'csv', schema, bytes: Buffer.from(SPELT) }];
  for (let start = 0; start < STORABLE.length; start += 6) {
    const samples = STORABLE.slice(start, start + 6);
    for (const format of ['csv', 'tsv', 'jsonl', 'json', 'parquet']) {
      const path = join(folder, `sample.${format}`);
      await exportRows(
        client,
        `SELECT ${samples.map(({ expression }, index) => `${expression} AS c${index}`)} FROM numbers(3)`,
        path,
      );
      files.push({ format, schema: makeSchema(samples.map(({ type }) => type)), bytes: readFileSync(path) });
    }
  }
  return files;
}

/** Reads `bytes` in place of a sample. `way` is a random number that picks how. */
export async function parseFile({ format, schema, bytes: original }, bytes, folder, way) {
  const path = join(folder, 'damaged');
  // The fast path begins after the first text that is read, which is longer than any sample.
  const isLong = /sv$/.test(format) && way % 50 === 0;
  const body = (file) => file.subarray(file.indexOf('\n') + 1);
  const before = isLong ? [original, ...Array(Math.ceil(3e5 / original.length) * 2).fill(body(original))] : [];
  writeFileSync(path, Buffer.concat([...before, isLong ? body(bytes) : bytes]));
  if (way % 10 === 1) return void (await inferColumns([path], { format, allowsBadRows: true, signal }));
  const input = new Input(path);
  try {
    await input.open();
    const file = await readRows(
      input,
      schema.map(({ name, type }) => ({ name, type: parseType(type) })),
      { format },
    );
    const feed = new FileBlocks(file, async () => {});
    const columns = (await feed.chooseColumns()).map((name) => schema.find((column) => column.name === name));
    const blocks = feed.blocks(createTarget(columns, schema, sharedCodecs({ nullAsDefault: true }, 'UTC')), signal);
    while (!(await blocks.next()).done);
  } finally {
    await input.close();
  }
}

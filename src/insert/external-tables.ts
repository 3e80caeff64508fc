import { type ColumnCodecs, fromUser, parseType, snapshot } from '../columns/index.js';
import type { ExternalTable } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import type { ExternalTables } from '../execution/index.js';
import type { OutgoingBlock } from '../protocol/index.js';
import { type Check, checkOptions, checkValue, is, untilAborted } from '../runtime/index.js';
import { BlockBuilder } from './block-builder.js';
import { RowEncoder } from './row-encoder.js';
import { Source } from './source.js';
import { createTarget } from './target.js';

const STRUCTURE: Check = [
  'an array of [column, type] with at least one column',
  (value) => Array.isArray(value) && value.length > 0 && value.every((pair) => is.names[1](pair) && pair.length === 2),
];

/** Checks the tables, and reads nothing yet. */
export function prepareExternalTables(given: readonly ExternalTable[]): ExternalTables {
  const tables = given.map((table, index) => {
    checkOptions('external table', table, { name: is.anything, structure: is.anything, data: is.anything });
    const { name, structure, data } = table;
    checkValue('name', name, is.name);
    checkValue('structure', structure, STRUCTURE);
    // The server would append the second to the first.
    if (given.findIndex((other) => other.name === name) < index)
      throw new UsageError(`Two external tables are named "${name}".`);
    return { name, structure, source: Source.ofRows(data), rows: [] as unknown[] };
  });
  return {
    sources: tables.map(({ source }) => source),
    async load(signal) {
      try {
        for (const { source, rows } of tables) {
          for (let run; (run = await untilAborted(source.nextRun(), signal));) {
            for (let step; !(step = run.next()).done;) rows.push(snapshot(step.value));
          }
        }
      } catch (error) {
        for (const { source } of tables) source.close();
        throw error;
      }
    },
    encode: (codecs) => tables.map(({ name, structure, rows }) => ({ name, block: encode(structure, rows, codecs) })),
  };
}

function encode(structure: ExternalTable['structure'], rows: unknown[], codecs: ColumnCodecs): OutgoingBlock {
  const schema = structure.map(([name, written]) => {
    return { name, type: fromUser(() => parseType(written)).text, kind: '', expression: '' };
  });
  const block = new BlockBuilder(fromUser(() => createTarget(schema, schema, codecs)));
  const encoder = new RowEncoder(block, false);
  for (const row of rows) encoder.add(row);
  const columns = block.target.columns.map(({ label }, index) => ({ label, content: block.content(index) }));
  return { rows: block.rows, columns };
}

import { type ColumnCodecs, fromUser, parseType, snapshot } from '../../columns/index.js';
import { UsageError } from '../../errors/index.js';
import { codecOf, labelOf, type NamedBlock, type OutgoingBlock } from '../../protocol/index.js';
import { type Check, checkOptions, checkValue, is, untilAborted } from '../../runtime/index.js';
import type { ExternalTable } from '../query-options.js';
import { BlockBuilder } from './block-builder.js';
import { RowEncoder } from './row-encoder.js';
import { Source } from './source.js';

const STRUCTURE: Check = [
  'an array of [column, type] with at least one column',
  (value) => Array.isArray(value) && value.length > 0 && value.every((pair) => is.names[1](pair) && pair.length === 2),
];

/** The tables that go with a query. Their rows are kept, since a retry must send them again. */
export interface ExternalTables {
  readonly sources: readonly Source<unknown>[];
  load(signal: AbortSignal): Promise<void>;
  /** Throws for a bad value, before anything is sent. */
  encode(codecs: ColumnCodecs): NamedBlock[];
}

/** Checks the tables, and reads nothing yet. */
export function externalTablesOf(given: readonly ExternalTable[]): ExternalTables {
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
  const columns = structure.map(([name, written]) => {
    const type = fromUser(() => parseType(written)).text;
    const codec = fromUser(() => codecOf(name, type, codecs));
    return { name, type, codec, label: labelOf(name, type), defaultExpression: '' };
  });
  const block = new BlockBuilder({ columns, nullAsDefault: false });
  const encoder = new RowEncoder(block, {});
  for (const row of rows) encoder.add(row);
  return block.take();
}

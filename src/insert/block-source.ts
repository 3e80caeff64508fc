// A feed turns rows, columns or another server's blocks into blocks for a table. It knows no statement.
import type { CodecOptions } from '../columns/index.js';
import type { SourceActivity } from '../sessions/index.js';
import type { BlockBuilder, Presence, RowBlock } from './block-builder.js';
import type { Target, TargetColumn } from './target.js';

/** The columns that a feed fills: these, or those of the table in their order, or those that its rows have keys for. */
export type ColumnChoice = readonly string[] | 'in order' | 'by key';

/** The data of one insert. */
export interface BlockSource {
  readonly source: SourceActivity;
  /** How its values are taken, where that differs from `insert`. */
  readonly rules?: Pick<CodecOptions, 'converts' | 'decorate'>;
  chooseColumns(): Promise<ColumnChoice>;
  /** Which rows have this column, as far as that is known without using up the source. */
  survey(column: TargetColumn, target: Target): Presence;
  /** All rows as one block, if they are at hand and take no more than `maxBytes`. The source is not used up. */
  whole?(target: Target, maxBytes: number): BlockBuilder | undefined;
  blocks(target: Target, signal: AbortSignal): AsyncIterator<RowBlock>;
  /** Lets go of the source, after a failure. */
  close(): void;
}

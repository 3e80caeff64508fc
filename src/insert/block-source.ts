// A block source turns rows, columns or another server's blocks into blocks for a table. It knows no statement.
import type { WriteRules } from '../columns/index.js';
import type { SourceActivity } from '../sessions/index.js';
import type { Presence, RowBlock } from './block-builder.js';
import type { SealedBlock } from './sealed-block.js';
import type { Target } from './target.js';

/** The columns that a source fills: these, or those of the table in their order, or those that its rows have keys for. */
export type ColumnChoice = readonly string[] | 'in order' | 'by key';

/** The data of one insert. */
export interface BlockSource {
  /** Where its data comes from. It is closed after a failure. */
  readonly source: SourceActivity & { close(): void };
  /** How its values are taken, where that differs from `insert`. */
  readonly rules?: Pick<WriteRules, 'converts'>;
  chooseColumns(): Promise<ColumnChoice>;
  /** Which rows have this column, as far as that is known without using up the source. */
  survey(target: Target, column: number): Presence;
  /** All rows, if they are at hand and take no more than `maxBytes`. The source is not used up. */
  whole?(target: Target, maxBytes: number): readonly SealedBlock[] | undefined;
  blocks(target: Target, signal: AbortSignal): AsyncIterator<RowBlock>;
}

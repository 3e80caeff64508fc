// A feed turns rows, columns or another server's blocks into blocks for a table. It knows no statement.
import type { ColumnContent } from '../protocol/index.js';
import type { SourceActivity } from '../sessions/index.js';
import type { Target, TargetColumn } from './target.js';

/** Which rows have a value for a column. `some` also stands for "not known". */
export type Presence = 'all' | 'some' | 'none';

/** The columns that a feed fills: these, or those of the table in their order, or those that its rows have keys for. */
export type ColumnChoice = readonly string[] | 'in order' | 'by key';

/** Rows that are ready to be sent. It is valid until the next block is asked for. */
export interface RowBlock {
  readonly rows: number;
  readonly bytes: number;
  /** For each column of the target, which rows had a value. The others hold the column's constant default, or a filler. */
  readonly presence: readonly Presence[];
  /** A column's values, or its bytes as another server sent them. */
  content(column: number): ColumnContent;
  /** The rows that had no value for a column. */
  gaps(column: number): Iterable<number>;
}

/** The data of one insert. */
export interface Feed {
  readonly source: SourceActivity;
  /** Whether its values come from columns with types, which are not converted to other kinds. */
  readonly keepsKinds?: boolean;
  chooseColumns(): Promise<ColumnChoice>;
  /** Which rows have this column, as far as that is known without using up the source. */
  survey(column: TargetColumn, target: Target): Presence;
  /** All rows as one block, if they are at hand and take no more than `maxBytes`. The source is not used up. */
  whole?(target: Target, maxBytes: number): RowBlock | undefined;
  blocks(target: Target, signal: AbortSignal): AsyncIterator<RowBlock>;
  /** Lets go of the source, after a failure. */
  close(): void;
}

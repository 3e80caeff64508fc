import { type Codec, type Column, type ColumnCodecs, readColumn, writeColumn } from '../columns/index.js';
import type { AnyRow } from '../results/index.js';
import { setOwn } from '../runtime/index.js';
import { parseNow, Reader, Writer } from '../wire/index.js';
import type { Assumptions, BlockBuilder, Presence, RowBlock } from './block-builder.js';
import type { Target } from './target.js';

/** A block as bytes, which can be sent any number of times, and read again. */
export class SealedBlock implements RowBlock {
  readonly rows: number;
  readonly bytes: number;
  readonly presence: readonly Presence[];
  readonly memory: Buffer;
  readonly target: Target;
  readonly assumptions: Assumptions;
  readonly #columns: Buffer[];
  readonly #gaps: (Uint32Array | undefined)[];

  /** Empties the block's builders. A `scratch` that is used again needs a `keep` that copies. */
  constructor(block: BlockBuilder, scratch: Writer = new Writer(), keep: (bytes: Buffer) => Buffer = (bytes) => bytes) {
    this.rows = block.rows;
    this.presence = block.presence;
    this.target = block.target;
    this.assumptions = block.assumptions;
    this.#gaps = this.presence.map((rows, column) =>
      rows === 'some' ? Uint32Array.from(block.gaps(column)) : undefined,
    );
    scratch.clear();
    const ends = block.builders.map((builder) => {
      writeColumn(builder, scratch);
      return scratch.length;
    });
    const bytes = (this.memory = keep(scratch.written));
    this.#columns = ends.map((end, column) => bytes.subarray(ends[column - 1] ?? 0, end));
    this.bytes = this.#gaps.reduce((sum, gaps) => sum + (gaps?.byteLength ?? 0), bytes.length);
  }

  content(column: number): { writeData(out: Writer): void } {
    return { writeData: (out) => out.raw(this.#columns[column]!) };
  }

  gaps(column: number): Iterable<number> {
    return this.presence[column] === 'none' ? new Array<unknown>(this.rows).keys() : (this.#gaps[column] ?? []);
  }

  /** Parses one column, by default with the codec that has written it. */
  read(column: number, codec: Codec = this.target.columns[column]!.codec): Column {
    return parseNow(readColumn(codec, new Reader(this.#columns[column]), this.rows));
  }

  /** The rows again, each without the keys that it did not have. */
  toRows(codecs: ColumnCodecs): AnyRow[] {
    const rows = Array.from({ length: this.rows }, (): AnyRow => ({}));
    this.target.columns.forEach(({ name, type }, column) => {
      if (this.presence[column] === 'none') return;
      const values = this.read(column, codecs.get(name, type)).slice(0, this.rows);
      const gaps = new Set(this.#gaps[column]);
      rows.forEach((row, index) => {
        if (!gaps.has(index)) setOwn(row, name, values[index]);
      });
    });
    return rows;
  }
}

import { randomUUID } from 'node:crypto';
import { type ColumnCodecs, readColumn, writeColumn } from '../../columns/index.js';
import { UsageError } from '../../errors/index.js';
import type { AnyRow } from '../../results/index.js';
import { setOwn } from '../../runtime/index.js';
import { parseNow, Reader, Writer } from '../../wire/index.js';
import type { BlockBuilder } from '../block-builder.js';
import type { Feed, Presence, RowBlock } from '../feed.js';
import { isSameTarget, type Target } from '../target.js';
import type { Slabs } from './slabs.js';

/** Thrown before any row is sent, if a batch was encoded for other columns than the table now has. */
export class TableAlteredError extends UsageError {
  constructor() {
    super('The table was altered while these rows were buffered.');
  }
}

/** A block as bytes, which can be sent any number of times, and read again. */
export class SealedBlock implements RowBlock {
  readonly rows: number;
  readonly bytes: number;
  readonly presence: readonly Presence[];
  readonly memory: Buffer;
  readonly #target: Target;
  readonly #columns: Buffer[];
  readonly #gaps: (Uint32Array | undefined)[];

  /** Empties the block's builders. */
  constructor(block: BlockBuilder, scratch: Writer, slabs: Slabs) {
    this.rows = block.rows;
    this.presence = block.presence;
    this.#target = block.target;
    this.#gaps = this.presence.map((rows, column) =>
      rows === 'some' ? Uint32Array.from(block.gaps(column)) : undefined,
    );
    scratch.clear();
    const ends = block.builders.map((builder) => (writeColumn(builder, scratch), scratch.length));
    const bytes = (this.memory = slabs.copy(scratch.written));
    this.#columns = ends.map((end, column) => bytes.subarray(ends[column - 1] ?? 0, end));
    this.bytes = this.#gaps.reduce((sum, gaps) => sum + (gaps?.byteLength ?? 0), bytes.length);
  }

  content(column: number): { writeData(out: Writer): void } {
    return { writeData: (out) => out.raw(this.#columns[column]!) };
  }

  gaps(column: number): Iterable<number> {
    return this.presence[column] === 'none' ? new Array<unknown>(this.rows).keys() : (this.#gaps[column] ?? []);
  }

  /** The rows again, each without the keys that it did not have. */
  toRows(codecs: ColumnCodecs): AnyRow[] {
    const rows = Array.from({ length: this.rows }, (): AnyRow => ({}));
    this.#target.columns.forEach(({ name, type }, column) => {
      if (this.presence[column] === 'none') return;
      const parser = readColumn(codecs.get(name, type), new Reader(this.#columns[column]), this.rows);
      const values = parseNow(parser).slice(0, this.rows);
      const gaps = new Set(this.#gaps[column]);
      rows.forEach((row, index) => gaps.has(index) || setOwn(row, name, values[index]));
    });
    return rows;
  }
}

/** The rows of one insert of an inserter. */
export class Batch {
  readonly target: Target;
  /** Random and not made from the content, so that two batches with equal rows are both stored. */
  readonly token: string;
  readonly blocks: SealedBlock[] = [];
  rows: number = 0;
  bytes: number = 0;

  constructor(target: Target, token: string = `inserter:${randomUUID()}`) {
    this.target = target;
    this.token = token;
  }

  add(block: SealedBlock): void {
    this.blocks.push(block);
    this.rows += block.rows;
    this.bytes += block.bytes;
  }

  /** A feed for one attempt. `onAltered` is told of the table's new columns, and the attempt then fails. */
  feed(columns: readonly string[] | undefined, onAltered: (target: Target) => void): Feed {
    const { target, blocks } = this;
    return {
      source: { state: 'idle', pulls: 0 },
      chooseColumns: async () => columns ?? 'by key',
      survey({ name }) {
        const index = target.columns.findIndex((column) => column.name === name);
        const kinds = new Set(blocks.map(({ presence }) => presence[index] ?? 'none'));
        return kinds.size === 1 ? [...kinds][0]! : 'some';
      },
      async *blocks(current) {
        if (isSameTarget(current, target)) return yield* blocks;
        onAltered(current);
        throw new TableAlteredError();
      },
      close() {},
    };
  }
}

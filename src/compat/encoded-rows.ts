// The blocks of an insert that goes through our own encoder, which may have to stop at any row.
import { ConversionError, UsageError } from '../errors/index.js';
import {
  type BlockBuilder,
  type BlockSource,
  type ColumnChoice,
  type RowBlock,
  SealedBlock,
  sealedSource,
  type Target,
} from '../insert/index.js';
import { Writer } from '../wire/index.js';

/** Whether a row has turned out to be one that only the server's parser can read. */
export function isRefusal(error: unknown): error is ConversionError | UsageError {
  return error instanceof ConversionError || error instanceof UsageError;
}

/** The first blocks are all encoded before any is sent. The others are encoded on the way, which needs no memory. */
export class EncodedRows {
  /** How many rows the blocks have had so far. */
  count: number = 0;
  readonly #blocks: AsyncIterator<RowBlock>;
  readonly #ahead: SealedBlock[] = [];

  constructor(blocks: AsyncIterator<RowBlock>) {
    this.#blocks = blocks;
  }

  /** Whether the server would have to work out the default of single cells. */
  get hasGaps(): boolean {
    return this.#ahead.some(
      ({ presence, assumptions }) => presence.includes('some') || assumptions.notNullable.size > 0,
    );
  }

  /** Encodes at least this many rows, if there are as many. Throws if one of them is refused. */
  async encodeAhead(rows: number): Promise<void> {
    const scratch = new Writer();
    for (let step; this.count < rows && !(step = await this.#blocks.next()).done;) {
      this.count += step.value.rows;
      this.#ahead.push(new SealedBlock(step.value as BlockBuilder, scratch, (written) => Buffer.from(written)));
    }
  }

  /** A later refusal ends the source before that row's block, unless `onRefusal` throws. */
  source(target: Target, choice: ColumnChoice, onRefusal: () => void): BlockSource {
    return sealedSource(target, this.#ahead, choice, { later: this.#later(onRefusal) });
  }

  async *#later(onRefusal: () => void): AsyncIterable<RowBlock> {
    try {
      for (let step; !(step = await this.#blocks.next()).done; this.count += step.value.rows) yield step.value;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      onRefusal();
    }
  }
}

import { type DataType, innerTypes, parseType } from '../columns/index.js';
import { ConversionError, UsageError } from '../errors/index.js';
import type { Block, BlockColumn, Revision } from '../protocol/index.js';
import {
  BlockReader,
  type BlockWindow,
  type PacketSource,
  type ResultHeader,
  sliceColumn,
  WINDOW_ROWS,
} from '../results/index.js';
import { Pacer } from '../runtime/index.js';
import { BlockBuilder, type Presence, type RowBlock } from './block-builder.js';
import type { BlockSource } from './block-source.js';
import { Source } from './source.js';
import type { Target, TargetColumn } from './target.js';

/** Passes a result's blocks on, matching columns by name. One of the target's own type goes as the bytes it came in. */
export class ResultBlocks implements BlockSource {
  readonly source: Source<ResultHeader | BlockWindow>;
  readonly rules: BlockSource['rules'] = { converts: false };
  readonly #packets: PacketSource;
  readonly #onHeader: () => void;
  #revision: Revision | undefined;
  #types: string[] = [];

  /** `onHeader` is called once both the query and the insert have their sessions. */
  constructor(packets: PacketSource, onHeader: () => void) {
    this.#onHeader = onHeader;
    this.#packets = packets;
    this.source = new Source(headerAndBlocks(packets), 'Blocks');
  }

  async chooseColumns(): Promise<readonly string[]> {
    const first = await this.source.peek();
    if (!first || !('revision' in first)) throw new UsageError('The statement gives no result to copy.');
    this.#revision = first.revision;
    this.#types = first.columns.map((column) => column.type);
    this.#onHeader();
    return first.columns.map((column) => column.name);
  }

  survey(): Presence {
    return 'all';
  }

  async *blocks(target: Target): AsyncIterator<RowBlock> {
    for (let run; (run = await this.source.nextRun());) {
      const window = run.next().value as ResultHeader | BlockWindow | undefined;
      if (!window || !('block' in window)) continue;
      const { block, firstRow } = window;
      const { built, indexes } = await this.#convert(block, target, firstRow);
      const places = target.columns.map(() => -1);
      indexes.forEach((column, place) => (places[column] = place));
      const { presence } = built;
      yield {
        rows: block.rows,
        bytes: block.bytes,
        presence: places.map((place) => presence[place] ?? 'all'),
        content: (column) =>
          places[column]! < 0 ? this.#validColumn(block, column).body() : built.content(places[column]!),
        gaps: (column) => (places[column]! < 0 ? [] : built.gaps(places[column]!)),
      };
    }
  }

  /** Rebuilds from their values the columns that cannot go as they came, and says which those are. */
  async #convert(block: Block, target: Target, firstRow: number): Promise<{ built: BlockBuilder; indexes: number[] }> {
    const canForward = this.#revision!.canForwardTo(target.revision!);
    const indexes = [...target.columns.keys()].filter((index) => {
      const [type, wanted] = [this.#types[index]!, target.columns[index]!];
      if (type !== wanted.type) checkFits(type, wanted);
      return !canForward || this.#validColumn(block, index).isReplicated || type !== wanted.type;
    });
    const built = new BlockBuilder(
      { ...target, columns: indexes.map((index) => target.columns[index]!) },
      Infinity,
      firstRow,
    );
    const pacer = new Pacer();
    for (let start = 0; start < block.rows && indexes.length > 0; start += WINDOW_ROWS) {
      const end = Math.min(start + WINDOW_ROWS, block.rows);
      built.addColumns(
        indexes.map((index) => sliceColumn(this.#validColumn(block, index), start, end, built.rowIndex)),
        0,
        end - start,
      );
      if (pacer.isDue) await pacer.pause();
    }
    return { built, indexes };
  }

  /** Throws if the query was stopped, since its connection then reads on and overwrites the bytes of the block. */
  #validColumn(block: Block, index: number): BlockColumn {
    this.#packets.throwIfStopped();
    return block.columns[index]!;
  }
}

/**
 * Refuses the conversions that no codec would object to: between days and times, to fewer digits after the seconds, and
 * from the state of one aggregate function to that of another.
 */
function checkFits(sourceType: string, { name, type }: TargetColumn): void {
  const [given, wanted] = [listTimeDigits(parseType(sourceType)), listTimeDigits(parseType(type))];
  const fits = (digits: number | 'day', room = digits): boolean =>
    digits === 'day' || room === 'day' ? digits === room : digits <= room;
  const [states, wantedStates] = [listStates(parseType(sourceType)).join(), listStates(parseType(type)).join()];
  const isSameState = !states || !wantedStates || states === wantedStates;
  if (isSameState && given.every((digits, index) => fits(digits, wanted[index]))) return;
  throw new ConversionError(
    `Column ${JSON.stringify(name)}: values of ${sourceType} could change when stored as ${type}. Cast it in the query.`,
    { column: name },
  );
}

function listStates(type: DataType): string[] {
  return type.kind === 'state' ? [type.signature] : innerTypes(type).flatMap(listStates);
}

function listTimeDigits(type: DataType): (number | 'day')[] {
  if (type.kind === 'date') return ['day'];
  return type.kind === 'instant' ? [type.precision] : innerTypes(type).flatMap(listTimeDigits);
}

async function* headerAndBlocks(packets: PacketSource): AsyncIterable<ResultHeader | BlockWindow> {
  const reader = new BlockReader(packets, { windowRows: () => Infinity });
  const header = await reader.readHeader();
  if (header) yield header;
  yield* reader;
}

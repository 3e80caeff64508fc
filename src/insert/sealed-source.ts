import { combinePresence, type RowBlock } from './block-builder.js';
import type { BlockSource, ColumnChoice } from './block-source.js';
import { TableChangedError } from './insert-table.js';
import type { SealedBlock } from './sealed-block.js';
import { isSameTarget, type Target } from './target.js';

interface SealedOptions {
  onSending?: (() => void) | undefined;
  /** Blocks that follow the sealed ones, unless those are so few that they go inside their statement. */
  later?: AsyncIterable<RowBlock>;
}

/** One or more blocks that were encoded ahead, as the source of one insert. If the table has changed since, it throws before any row is sent. */
export function sealedSource(
  target: Target,
  blocks: readonly SealedBlock[],
  choice: ColumnChoice,
  { onSending, later }: SealedOptions,
): Required<Omit<BlockSource, 'rules'>> {
  const presence = new Map(combinePresence(blocks).map((rows, column) => [target.columns[column]!.name, rows]));
  const checkTarget = (current: Target): void => {
    if (!isSameTarget(current, target)) throw new TableChangedError(current);
  };
  return {
    source: { state: 'idle', pulls: 0, close() {} },
    chooseColumns: async () => choice,
    survey: ({ columns }, column) => presence.get(columns[column]!.name) ?? 'none',
    whole(current, maxBytes) {
      checkTarget(current);
      return blocks.reduce((sum, { bytes }) => sum + bytes, 0) <= maxBytes ? blocks : undefined;
    },
    async *blocks(current) {
      checkTarget(current);
      onSending?.();
      yield* blocks;
      yield* later ?? [];
    },
  };
}

import type { BlockSource, ColumnChoice } from './block-source.js';
import { TableChangedError } from './insert-table.js';
import type { SealedBlock } from './sealed-block.js';
import { isSameTarget, type Target } from './target.js';

/** Blocks that were encoded ahead, as the source of one insert. If the table has changed since, it throws before any row is sent. */
export function sealedSource(
  target: Target,
  blocks: readonly SealedBlock[],
  choice: ColumnChoice,
  onSending?: () => void,
): Required<Omit<BlockSource, 'rules'>> {
  const indexes = new Map(target.columns.map(({ name }, index) => [name, index]));
  const checkTarget = (current: Target): void => {
    if (!isSameTarget(current, target)) throw new TableChangedError(current);
  };
  return {
    source: { state: 'idle', pulls: 0, close() {} },
    chooseColumns: async () => choice,
    survey({ columns }, column) {
      const index = indexes.get(columns[column]!.name) ?? -1;
      const kinds = new Set(blocks.map(({ presence }) => presence[index] ?? 'none'));
      return kinds.size === 1 ? [...kinds][0]! : 'some';
    },
    whole(current, maxBytes) {
      checkTarget(current);
      return blocks.reduce((sum, { bytes }) => sum + bytes, 0) <= maxBytes ? blocks : undefined;
    },
    async *blocks(current) {
      checkTarget(current);
      onSending?.();
      yield* blocks;
    },
  };
}

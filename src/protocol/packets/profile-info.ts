import type { Parse, Reader } from '../../wire/index.js';
import type { Revision } from '../revision.js';

/** What the server counted of a result. */
export class BlockStreamProfileInfo {
  /** The rows of the result. */
  rows: number = 0;
  /** The blocks that they came in. */
  blocks: number = 0;
  /** Their size in the server's memory. */
  bytes: number = 0;
  /** Whether a LIMIT was applied. */
  appliedLimit: boolean = false;
  /** At least this many rows would have come without the LIMIT. */
  rowsBeforeLimit: number = 0;
  /** Always `true` once the server has sent this. To know whether `rowsBeforeLimit` means anything, use `appliedLimit`. */
  calculatedRowsBeforeLimit: boolean = false;
  /** The rows that went into the aggregation, if the setting `rows_before_aggregation` is on. */
  declare rowsBeforeAggregation?: number;
}

/** The ProfileInfo packet. */
export function* readProfileInfo(input: Reader, peer: Revision): Parse<BlockStreamProfileInfo> {
  const info = new BlockStreamProfileInfo();
  info.rows = yield* input.varint();
  info.blocks = yield* input.varint();
  info.bytes = yield* input.varint();
  info.appliedLimit = (yield* input.uint8()) !== 0;
  info.rowsBeforeLimit = yield* input.varint();
  info.calculatedRowsBeforeLimit = (yield* input.uint8()) !== 0;
  if (peer.has('rowsBeforeAggregation')) {
    const [isCounted, rows] = [yield* input.uint8(), yield* input.varint()];
    if (isCounted) info.rowsBeforeAggregation = rows;
  }
  return info;
}

import type { Codec, ColumnCodecs } from '../columns/index.js';
import type { Block, Revision } from '../protocol/index.js';
import type { QueryInfo } from './query-info.js';

/** A column of a result, as its header declares it. */
export interface ResultColumn {
  name: string;
  type: string;
  codec: Codec;
}

/** The first packet of a result. */
export interface ResultHeader {
  kind: 'header';
  columns: ResultColumn[];
  revision: Revision;
  codecs: ColumnCodecs;
}

/** The packets that a result is made of. A block is valid until the next packet is asked for, or the query is stopped. */
export type ResultPacket = ResultHeader | { kind: 'data' | 'totals' | 'extremes'; block: Block } | { kind: 'progress' };

/** The one stream of packets under every result. The query starts when the first is asked for. */
export interface PacketSource {
  readonly info: QueryInfo;
  /** The next packet, or nothing once the query has ended well. Calls must not overlap. */
  next(): Promise<ResultPacket | undefined>;
  /** Throws the reason, if the query failed or was stopped. */
  throwIfStopped(): void;
  /** Stops the query, unless it has ended. Resolves when its session is free. */
  stop(reason: unknown): Promise<void>;
}

/** The source of a result that has no columns and no rows. */
export function emptySource(info: QueryInfo): PacketSource {
  return { info, next: async () => undefined, throwIfStopped() {}, async stop() {} };
}

import type { Parse, Reader } from '../../wire/index.js';
import type { Revision } from '../revision.js';

/** The counters of a Progress packet. */
export interface ProgressDelta {
  rows: number;
  bytes: number;
  totalRows: number;
  totalBytes: number;
  writtenRows: number;
  writtenBytes: number;
}

/** Counts since the previous Progress packet. */
export function* readProgress(input: Reader, peer: Revision): Parse<ProgressDelta> {
  const rows = yield* input.varint();
  const bytes = yield* input.varint();
  const totalRows = yield* input.varint();
  const totalBytes = peer.has('totalBytesInProgress') ? yield* input.varint() : 0;
  const writtenRows = yield* input.varint();
  const writtenBytes = yield* input.varint();
  if (peer.has('elapsedInProgress')) yield* input.varint();
  return { rows, bytes, totalRows, totalBytes, writtenRows, writtenBytes };
}

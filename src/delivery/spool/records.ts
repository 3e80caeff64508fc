// The bytes of a spool's files. They are stored data, so nothing here may change within a version. See docs/spool.md.
import { checksum } from '../../protocol/index.js';
import { Pacer } from '../../runtime/index.js';
import { Writer } from '../../wire/index.js';

export const VERSION = 1;
/** Every file begins with this, whose last byte is the version. */
export const MAGIC: Buffer = Buffer.from(`CHSPOOL${String.fromCharCode(VERSION)}`);
/** The checksum, the length, the length with its bits inverted, and the kind. */
export const HEAD_BYTES = 13;

/** The kinds of record. */
export const RECORD = { header: 1, rows: 2, sending: 3, cut: 4, givenUp: 5 } as const;

/** The state in which a file was found. */
interface FileState {
  /** Where the last whole record ends. What follows it was being written when its process ended. */
  end: number;
  isDamaged: boolean;
}

/** Leaves room for the head of a record, and gives its position for {@link endRecord}. */
export function beginRecord(out: Writer): number {
  return out.reserve(HEAD_BYTES);
}

export function endRecord(out: Writer, start: number, kind: number): void {
  const length = out.length - start - HEAD_BYTES;
  out.view.setInt32(start + 4, length, true);
  out.view.setInt32(start + 8, ~length, true);
  out.bytes[start + 12] = kind;
  out.view.setInt32(start, checksum(out.bytes.subarray(start + 4, out.length)).readInt32LE(), true);
}

/** A record whose payload is JSON. */
export function jsonRecord(kind: number, value: unknown): Buffer {
  const out = new Writer();
  const start = beginRecord(out);
  out.raw(Buffer.from(JSON.stringify(value)));
  endRecord(out, start, kind);
  return out.written;
}

/** Calls `onRecord` for each intact record. After a damaged one it looks for the next. */
export async function readRecords(
  bytes: Buffer,
  onRecord: (kind: number, payload: Buffer) => Promise<void> | void,
): Promise<FileState> {
  let isDamaged = !MAGIC.subarray(0, bytes.length).equals(bytes.subarray(0, MAGIC.length));
  let [at, steps] = [MAGIC.length, 0];
  for (const pacer = new Pacer(); at + HEAD_BYTES <= bytes.length;) {
    // The length is checked on its own, or a damaged one would pass for a record that was cut short.
    const length = bytes.readInt32LE(at + 4);
    const end = length >= 0 && bytes.readInt32LE(at + 8) === ~length ? at + HEAD_BYTES + length : undefined;
    if (end !== undefined && end > bytes.length && !isDamaged) break;
    if (
      end !== undefined &&
      end <= bytes.length &&
      checksum(bytes.subarray(at + 4, end)).readInt32LE() === bytes.readInt32LE(at)
    ) {
      const busy = onRecord(bytes[at + 12]!, bytes.subarray(at + HEAD_BYTES, end));
      if (busy) await busy;
      at = end;
    } else {
      isDamaged = true;
      at++;
    }
    if (++steps % 64 === 0 && pacer.isDue) await pacer.pause();
  }
  return { end: Math.min(at, bytes.length), isDamaged };
}

// A file that is compressed with ZSTD, as RFC 8878 lays it out. The library neither checks a frame's checksum nor bounds
// what one call gives, so it gets a block at a time, and the checksum is compared here.
import { PACKAGES } from '../runtime/index.js';
import { asBuffer } from '../wire/index.js';
import { FileError } from './file-error.js';

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
const RLE_BLOCK = 1;

const isSkippable = (magic: number): boolean => magic >>> 4 === SKIPPABLE_MAGIC >>> 4;

/** Whether a file that begins so is ZSTD. */
export function isZstd(head: Buffer): boolean {
  return head.length >= 4 && (head.readUInt32LE() === FRAME_MAGIC || isSkippable(head.readUInt32LE()));
}

/** The content of all frames. */
export async function* decompressZstd(chunks: AsyncIterable<Buffer>, file: string): AsyncIterable<Buffer> {
  const damaged = (cause?: unknown): Error => new FileError('The ZSTD data is damaged or cut off.', { file, cause });
  const iterator = chunks[Symbol.asyncIterator]();
  let buffered: Buffer = Buffer.alloc(0);
  const has = async (length: number): Promise<boolean> => {
    for (let step; buffered.length < length && !(step = await iterator.next()).done;)
      buffered = Buffer.concat([buffered, step.value]);
    return buffered.length >= length;
  };
  const read = async (length: number): Promise<Buffer> => {
    if (!(await has(length))) throw damaged();
    const bytes = buffered.subarray(0, length);
    buffered = buffered.subarray(length);
    return bytes;
  };
  const hash = await PACKAGES.xxhash64().createXXHash64();
  while (await has(1)) {
    const magic = await read(4);
    if (isSkippable(magic.readUInt32LE())) {
      for (let left = (await read(4)).readUInt32LE(); left > 0;) left -= (await read(Math.min(left, 2 ** 16))).length;
      continue;
    }
    if (magic.readUInt32LE() !== FRAME_MAGIC) throw damaged();
    const descriptor = await read(1);
    const flags = descriptor[0]!;
    const isOneSegment = (flags >> 5) & 1;
    const fieldBytes = 1 - isOneSegment + [0, 1, 2, 4][flags & 3]! + [isOneSegment, 2, 4, 8][flags >> 6]!;
    const content: Buffer[] = [];
    const decoder = new (PACKAGES.fzstd().Decompress)((piece) => content.push(asBuffer(piece)));
    let pending = [magic, descriptor, await read(fieldBytes)];
    hash.init();
    for (let isLast = false; !isLast; pending = []) {
      const header = await read(3);
      const bits = header.readUIntLE(0, 3);
      isLast = (bits & 1) === 1;
      const block = await read(((bits >> 1) & 3) === RLE_BLOCK ? 1 : bits >> 3);
      const checksum = isLast && flags & 4 ? await read(4) : Buffer.alloc(0);
      try {
        decoder.push(Buffer.concat([...pending, header, block, checksum]), isLast);
      } catch (cause) {
        throw damaged(cause);
      }
      for (const piece of content) hash.update(piece);
      if (checksum.length > 0 && checksum.readUInt32LE() !== asBuffer(hash.digest('binary')).readUInt32BE(4))
        throw damaged();
      yield* content.splice(0);
    }
  }
}

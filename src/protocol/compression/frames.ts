// A frame: checksum (16 bytes), method (1), size from the method on (4), uncompressed size (4), data.
// A block may span frames, and is cut anywhere; but its end is always a frame's end.
import { ProtocolError } from '../../errors/index.js';
import { type Parse, type Reader, withinLimit, type Writer } from '../../wire/index.js';
import { checksum, CHECKSUM_BYTES } from './checksum.js';
import type { Compressor } from './method.js';
import { loadedMethod, loadMethod, UNCOMPRESSED } from './methods.js';

const PAYLOAD_OFFSET = 5;
const HEADER_BYTES = 9;
/** Shorter blocks, such as the closing one, would only grow. */
const MIN_PACKED_BYTES = 32;

/** Runs a parser on `decompressed`, and decompresses a frame of `input` into that whenever it needs more. */
export function* readInFrames<T>(input: Reader, decompressed: Reader, parse: (input: Reader) => Parse<T>): Parse<T> {
  decompressed.discardParsed();
  const parser = parse(decompressed);
  for (;;) {
    decompressed.append(yield* readFrame(input));
    input.discardParsed();
    const step = parser.next();
    if (!step.done) {
      // Many frames may have arrived at once. Between them, the event loop can be given a turn.
      yield Promise.resolve();
      continue;
    }
    if (decompressed.available > 0) throw new ProtocolError('A block ends in the middle of a compressed frame.');
    return step.value;
  }
}

function* readFrame(input: Reader): Parse<Uint8Array> {
  yield* input.need(CHECKSUM_BYTES + HEADER_BYTES);
  const start = input.position + CHECKSUM_BYTES;
  const code = input.bytes[start]!;
  const size = withinLimit(input.view.getUint32(start + 1, true), 'bytes in a compressed frame');
  const plainSize = withinLimit(input.view.getUint32(start + PAYLOAD_OFFSET, true), 'bytes in a compressed frame');
  if (!loadedMethod(code)) yield loadMethod(code);
  const method = loadedMethod(code)!;
  if (size < HEADER_BYTES || plainSize > size * method.maxRatio) throw damaged('its sizes are impossible');

  yield* input.skip(CHECKSUM_BYTES + size);
  const frame = input.bytes.subarray(start, start + size);
  if (checksum(frame).compare(input.bytes, start - CHECKSUM_BYTES, start) !== 0) throw damaged('its checksum is wrong');
  let plain: Uint8Array;
  try {
    plain = method.decompress(frame.subarray(PAYLOAD_OFFSET));
  } catch (cause) {
    throw damaged('it cannot be decompressed', { cause });
  }
  if (plain.length !== plainSize) throw damaged('it decompresses to another size than it declares');
  return plain;
}

/** Writes `plain` as frames that each hold up to `frameBytes` of it. */
export function writeFrames(out: Writer, plain: Buffer, preferred: Compressor, frameBytes: number): void {
  const method = plain.length < MIN_PACKED_BYTES ? UNCOMPRESSED : preferred;
  for (const part of splitIntoFrames(plain, frameBytes)) writeFrame(out, method, method.compress(part));
}

/** The fast path of {@link writeFrames}, for a method that can compress on another thread while the next block is made. */
export async function writeFramesOnThread(
  out: Writer,
  plain: Buffer,
  method: Compressor,
  frameBytes: number,
): Promise<void> {
  for (const payload of await Promise.all(splitIntoFrames(plain, frameBytes).map(method.compressOnThread!)))
    writeFrame(out, method, [payload]);
}

function splitIntoFrames(plain: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.ceil(plain.length / size) }, (_, index) =>
    plain.subarray(index * size, (index + 1) * size),
  );
}

function writeFrame(out: Writer, { code }: Compressor, payload: Uint8Array[]): void {
  const start = out.reserve(CHECKSUM_BYTES + PAYLOAD_OFFSET) + CHECKSUM_BYTES;
  for (const part of payload) out.raw(part);
  out.bytes[start] = code;
  out.view.setUint32(start + 1, out.length - start, true);
  out.bytes.set(checksum(out.written.subarray(start)), start - CHECKSUM_BYTES);
}

function damaged(reason: string, options?: ErrorOptions): ProtocolError {
  return new ProtocolError(`A compressed frame is damaged: ${reason}. Check the network and any proxy.`, options);
}

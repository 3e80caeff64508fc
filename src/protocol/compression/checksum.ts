import { CITYHASH_WASM } from './cityhash.generated.js';
import { EmbeddedWasm } from './wasm.js';

/** The length of a checksum. */
export const CHECKSUM_BYTES = 16;

let hasher: EmbeddedWasm<{ hash(data: number, size: number, out: number): void }> | undefined;

/** CityHash128 v1.0.2 of at least 8 bytes. The result is valid until the next call. */
export function checksum(bytes: Uint8Array): Buffer {
  hasher ??= new EmbeddedWasm(CITYHASH_WASM);
  const memory = hasher.reserveMemory(CHECKSUM_BYTES + bytes.length);
  memory.set(bytes, CHECKSUM_BYTES);
  hasher.functions.hash(CHECKSUM_BYTES, bytes.length, 0);
  return memory.subarray(0, CHECKSUM_BYTES);
}

import { CITYHASH_WASM } from './cityhash.generated.js';

/** The length of a checksum. */
export const CHECKSUM_BYTES = 16;

const PAGE_BYTES = 65_536;

interface Hasher {
  memory: { buffer: ArrayBuffer; grow(pages: number): number };
  hash(data: number, size: number, out: number): void;
}

// Node's type declarations leave WebAssembly to the DOM's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Hasher };
};

let hasher: Hasher | undefined;

/** CityHash128 v1.0.2 of at least 8 bytes. The result is valid until the next call. */
export function checksum(bytes: Uint8Array): Buffer {
  hasher ??= new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(CITYHASH_WASM, 'base64'))).exports;
  const { memory, hash } = hasher;
  const missing = CHECKSUM_BYTES + bytes.length - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
  new Uint8Array(memory.buffer).set(bytes, CHECKSUM_BYTES);
  hash(CHECKSUM_BYTES, bytes.length, 0);
  return Buffer.from(memory.buffer, 0, CHECKSUM_BYTES);
}

import { loadAddOn } from '../../runtime/index.js';
import { LZ4_WASM } from './lz4.generated.js';
import { METHOD_CODES, type Packer, sizeOf } from './method.js';
import { EmbeddedWasm } from './wasm.js';

const LZ4 = { code: METHOD_CODES.lz4, maxRatio: 255 };
/** The size of the packer's hash table, and the slack after each buffer. Both must match assembly/lz4.ts. */
const [TABLE_BYTES, SPARE_BYTES] = [4 << 13, 32];

interface Functions {
  pack(start: number, end: number, out: number, table: number): number;
  unpack(from: number, end: number, start: number, limit: number): number;
}

/** The fastest LZ4 that loads. The add-on packs, on another thread. WebAssembly unpacks, with no new memory for each frame. */
export function bestLz4(): Packer {
  const portable = portableLz4();
  return { ...portable, ...addOnLz4(), unpack: portable.unpack };
}

/** LZ4 by the native add-on, if that loads. Its format, a size and then a raw block, is exactly a frame's payload. */
export function addOnLz4(): Packer | undefined {
  const addOn = loadAddOn('lz4-napi');
  return (
    addOn && {
      ...LZ4,
      pack: (plain) => [addOn.compressSync(plain)],
      packAside: (plain) => addOn.compress(plain),
      unpack: (payload) => addOn.uncompressSync(payload),
    }
  );
}

/** LZ4 in WebAssembly. The JavaScript library lz4js takes five times as long to unpack. */
export function portableLz4(): Packer {
  const wasm = new EmbeddedWasm<Functions>(LZ4_WASM);
  return {
    ...LZ4,
    pack(plain) {
      const end = TABLE_BYTES + plain.length;
      const out = end + SPARE_BYTES;
      const memory = wasm.memoryOf(out + plain.length + Math.ceil(plain.length / 255) + 2 * SPARE_BYTES);
      memory.set(plain, TABLE_BYTES);
      return [sizeOf(plain), memory.subarray(out, out + wasm.functions.pack(TABLE_BYTES, end, out, 0))];
    },
    unpack(payload) {
      const start = payload.length + SPARE_BYTES;
      const limit = start + payload.readUInt32LE();
      const memory = wasm.memoryOf(limit + SPARE_BYTES);
      memory.set(payload);
      const size = wasm.functions.unpack(4, payload.length, start, limit);
      if (size < 0) throw new RangeError('it is not a valid LZ4 block');
      return memory.subarray(start, start + size);
    },
  };
}

import { loadAddOn } from '../../runtime/index.js';
import { LZ4_WASM } from './lz4.generated.js';
import { METHOD_CODES, type Compressor, declaredSize } from './method.js';
import { EmbeddedWasm } from './wasm.js';

const LZ4 = { code: METHOD_CODES.lz4, maxRatio: 255 };
/** The size of the compressor's hash table, and the slack after each buffer. Both must match assembly/lz4.ts. */
const [TABLE_BYTES, SPARE_BYTES] = [4 << 13, 32];

interface Functions {
  compress(start: number, end: number, out: number, table: number): number;
  decompress(from: number, end: number, start: number, limit: number): number;
}

/** The fastest LZ4 that loads. The add-on compresses, on another thread. WebAssembly decompresses, with no new memory for each frame. */
export function bestLz4(): Compressor {
  const portable = portableLz4();
  return { ...portable, ...addOnLz4(), decompress: portable.decompress };
}

/** LZ4 by the native add-on, if that loads. Its format, a size and then a raw block, is exactly a frame's payload. */
export function addOnLz4(): Compressor | undefined {
  const addOn = loadAddOn('lz4-napi');
  return (
    addOn && {
      ...LZ4,
      compress: (plain) => [addOn.compressSync(plain)],
      compressOnThread: (plain) => addOn.compress(plain),
      decompress: (payload) => addOn.uncompressSync(payload),
    }
  );
}

/** LZ4 in WebAssembly. The JavaScript library lz4js takes five times as long to decompress. */
export function portableLz4(): Compressor {
  const wasm = new EmbeddedWasm<Functions>(LZ4_WASM);
  return {
    ...LZ4,
    compress(plain) {
      const end = TABLE_BYTES + plain.length;
      const out = end + SPARE_BYTES;
      const memory = wasm.reserveMemory(out + plain.length + Math.ceil(plain.length / 255) + 2 * SPARE_BYTES);
      memory.set(plain, TABLE_BYTES);
      return [declaredSize(plain), memory.subarray(out, out + wasm.functions.compress(TABLE_BYTES, end, out, 0))];
    },
    decompress(payload) {
      const start = payload.length + SPARE_BYTES;
      const limit = start + payload.readUInt32LE();
      const memory = wasm.reserveMemory(limit + SPARE_BYTES);
      memory.set(payload);
      const size = wasm.functions.decompress(4, payload.length, start, limit);
      if (size < 0) throw new RangeError('it is not a valid LZ4 block');
      return memory.subarray(start, start + size);
    },
  };
}

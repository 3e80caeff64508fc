// The methods that a frame may be compressed with. Each library is loaded when it is first needed.
import zlib from 'node:zlib';
import { ProtocolError } from '../../errors/index.js';

/** How the client compresses what it sends. The server chooses for itself. */
export type Compression = 'lz4' | 'zstd';

/** Converts between bytes and a frame's payload: the uncompressed size as a UInt32, then the compressed bytes. */
export interface Method {
  readonly code: number;
  /** The most that one byte of the format can unpack to. */
  readonly maxRatio: number;
  pack(plain: Buffer): Uint8Array[];
  unpack(payload: Buffer): Uint8Array;
}

/** The byte that names each method in a frame. */
export const METHOD_CODES = { none: 0x02, lz4: 0x82, zstd: 0x90 } as const;

const ZSTD_LEVEL = 1;

/** The bytes as they are. */
export const UNCOMPRESSED: Method = {
  code: METHOD_CODES.none,
  maxRatio: 1,
  pack: (plain) => [sizeOf(plain), plain],
  unpack: (payload) => payload.subarray(4),
};

const LOADERS = new Map<number, () => Promise<Method>>([
  [METHOD_CODES.lz4, loadLz4],
  [METHOD_CODES.zstd, loadZstd],
]);
const loading = new Map<number, Promise<Method>>();
const loaded = new Map<number, Method>([[UNCOMPRESSED.code, UNCOMPRESSED]]);

/** The method, if it is ready. */
export function loadedMethod(code: number): Method | undefined {
  return loaded.get(code);
}

/** The method, once its library is loaded. */
export async function loadMethod(code: number): Promise<Method> {
  const load = LOADERS.get(code);
  if (!load) throw new ProtocolError(`A frame is compressed with the unknown method 0x${code.toString(16)}.`);
  if (!loading.has(code)) loading.set(code, load());
  const method = await loading.get(code)!;
  loaded.set(code, method);
  return method;
}

async function loadLz4(): Promise<Method> {
  // Its format, a size and then a raw block, is exactly a frame's payload.
  const { compressSync, uncompressSync } = await import('lz4-napi');
  return {
    code: METHOD_CODES.lz4,
    maxRatio: 255,
    pack: (plain) => [compressSync(plain)],
    unpack: (payload) => uncompressSync(payload),
  };
}

interface NodeZstd {
  zstdCompressSync(plain: Uint8Array): Buffer;
  zstdDecompressSync(packed: Uint8Array, options: { maxOutputLength: number; chunkSize: number }): Buffer;
}

async function loadZstd(): Promise<Method> {
  const zstd = { code: METHOD_CODES.zstd, maxRatio: 2 ** 15 };
  if ('zstdDecompressSync' in zlib) {
    const native = zlib as unknown as NodeZstd;
    return {
      ...zstd,
      pack: (plain) => [sizeOf(plain), native.zstdCompressSync(plain)],
      unpack(payload) {
        const size = Math.max(payload.readUInt32LE(), 64);
        return native.zstdDecompressSync(payload.subarray(4), { maxOutputLength: size, chunkSize: size + 1 });
      },
    };
  }
  const wasm = await import('@bokuweb/zstd-wasm');
  await wasm.init();
  return {
    ...zstd,
    pack: (plain) => [sizeOf(plain), wasm.compress(plain, ZSTD_LEVEL)],
    unpack(payload) {
      const [size, packed] = [payload.readUInt32LE(), payload.subarray(4)];
      // The library reserves whatever ZSTD's own header asks for.
      if ((zstdContentSize(packed) ?? size) !== size) throw new RangeError('its two sizes differ');
      return wasm.decompress(packed, { defaultHeapSize: size });
    },
  };
}

/** The size that a ZSTD frame's header declares, if any (RFC 8878, section 3.1.1.1). */
function zstdContentSize(packed: Buffer): number | undefined {
  if (packed.readUInt32LE() !== 0xfd2fb528) throw new RangeError('it is not ZSTD');
  const descriptor = packed.readUInt8(4);
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const width = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6]!;
  const at = (isSingleSegment ? 5 : 6) + [0, 1, 2, 4][descriptor & 3]!;
  if (width === 0) return undefined;
  return width === 8 ? Number(packed.readBigUInt64LE(at)) : packed.readUIntLE(at, width) + (width === 2 ? 256 : 0);
}

function sizeOf(plain: Buffer): Uint8Array {
  return new Uint8Array(Uint32Array.of(plain.length).buffer);
}

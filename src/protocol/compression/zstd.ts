import { builtIn, loadAddOn, PACKAGES } from '../../runtime/index.js';
import { type Method, METHOD_CODES, type Compressor, declaredSize } from './method.js';

const ZSTD = { code: METHOD_CODES.zstd, maxRatio: 2 ** 15 };
const LEVEL = 1;
const READY = Symbol.for('clickhouse-native.zstd');

interface NodeZstd {
  zstdCompressSync(plain: Uint8Array): Buffer;
  zstdDecompressSync(compressed: Uint8Array, options: { maxOutputLength: number; chunkSize: number }): Buffer;
}

/** ZSTD by Node itself, from 22.15 on. */
export function builtInZstd(): Compressor | undefined {
  const zlib = builtIn('node:zlib');
  if (!('zstdDecompressSync' in zlib)) return undefined;
  const native = zlib as unknown as NodeZstd;
  return {
    ...ZSTD,
    compress: (plain) => [declaredSize(plain), native.zstdCompressSync(plain)],
    decompress(payload) {
      const size = Math.max(payload.readUInt32LE(), 64);
      return native.zstdDecompressSync(payload.subarray(4), { maxOutputLength: size, chunkSize: size + 1 });
    },
  };
}

/** ZSTD by a package that reads its WebAssembly from a file, and so serves only where it is installed. */
export async function addOnZstd(): Promise<Compressor | undefined> {
  const wasm = loadAddOn('@bokuweb/zstd-wasm');
  try {
    // A second `init`, as by another copy of the driver, would break it.
    if (wasm) await ((wasm as { [READY]?: Promise<void> })[READY] ??= wasm.init());
  } catch {
    return undefined;
  }
  return (
    wasm && {
      ...ZSTD,
      compress: (plain) => [declaredSize(plain), wasm.compress(plain, LEVEL)],
      decompress: (payload) => wasm.decompress(checkedFrame(payload), { defaultHeapSize: payload.readUInt32LE() }),
    }
  );
}

/** ZSTD in JavaScript, for reading only. */
export function portableZstd(): Method {
  const { decompress } = PACKAGES.fzstd();
  return {
    ...ZSTD,
    decompress: (payload) => decompress(checkedFrame(payload), new Uint8Array(payload.readUInt32LE())),
  };
}

/** Checks that ZSTD's own header has the frame's size, since a library would reserve whatever that header asks for. */
function checkedFrame(payload: Buffer): Buffer {
  const [size, compressed] = [payload.readUInt32LE(), payload.subarray(4)];
  if ((zstdContentSize(compressed) ?? size) !== size) throw new RangeError('its two sizes differ');
  return compressed;
}

/** The size that a ZSTD frame's header declares, if any (RFC 8878, section 3.1.1.1). */
function zstdContentSize(compressed: Buffer): number | undefined {
  if (compressed.readUInt32LE() !== 0xfd2fb528) throw new RangeError('it is not ZSTD');
  const descriptor = compressed.readUInt8(4);
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const width = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6]!;
  const at = (isSingleSegment ? 5 : 6) + [0, 1, 2, 4][descriptor & 3]!;
  if (width === 0) return undefined;
  return width === 8
    ? Number(compressed.readBigUInt64LE(at))
    : compressed.readUIntLE(at, width) + (width === 2 ? 256 : 0);
}

// The methods that a frame may be compressed with. Each is loaded when it is first needed, in the best form that loads.
import { ProtocolError } from '../../errors/index.js';
import { bestLz4 } from './lz4.js';
import { type Method, METHOD_CODES, type Compressor, declaredSize } from './method.js';
import { addOnZstd, builtInZstd, portableZstd } from './zstd.js';

/** How the client compresses what it sends. The server chooses for itself. */
export type Compression = 'lz4' | 'zstd';

/** The bytes as they are. */
export const UNCOMPRESSED: Compressor = {
  code: METHOD_CODES.none,
  maxRatio: 1,
  compress: (plain) => [declaredSize(plain), plain],
  decompress: (payload) => payload.subarray(4),
};

const LOADERS = new Map<number, () => Promise<Method>>([
  [METHOD_CODES.lz4, async () => bestLz4()],
  [METHOD_CODES.zstd, async () => builtInZstd() ?? (await addOnZstd()) ?? portableZstd()],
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

/** The method for sending. Where ZSTD can only be read that is LZ4, since the server takes frames of any method. */
export async function loadCompressor(compression: Compression): Promise<Compressor> {
  const method = await loadMethod(METHOD_CODES[compression]);
  return method.compress ? (method as Compressor) : loadCompressor('lz4');
}

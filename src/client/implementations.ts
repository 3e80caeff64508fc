import { builtInZstd } from '../protocol/index.js';
import { loadAddOn } from '../runtime/index.js';

/** Which code does the heavy work in this process. `add-on` is an optional package, and `portable` needs none. */
export interface Implementations {
  /** Compressing with LZ4. Decompressing is always portable, which is the faster way. */
  lz4: 'add-on' | 'portable';
  /** Compression with ZSTD. The portable one only reads, so the driver then sends LZ4. */
  zstd: 'node' | 'add-on' | 'portable';
  /** The hash in the tokens of `load`. */
  xxh3: 'add-on' | 'portable';
}

/** Says whether the optional add-ons are in use. Results are the same either way. */
export function implementations(): Implementations {
  return {
    lz4: loadAddOn('lz4-napi') ? 'add-on' : 'portable',
    zstd: builtInZstd() ? 'node' : loadAddOn('@bokuweb/zstd-wasm') ? 'add-on' : 'portable',
    xxh3: loadAddOn('@node-rs/xxhash') ? 'add-on' : 'portable',
  };
}

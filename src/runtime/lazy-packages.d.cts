/** Loads the package for text encodings other than UTF-8. */
export function iconv(): typeof import('iconv-lite');
/** Loads the ZSTD decoder that is written in JavaScript. */
export function fzstd(): typeof import('fzstd');
/** Loads XXH3-128 in WebAssembly. */
export function xxhash(): Pick<typeof import('hash-wasm'), 'createXXHash128'>;
/** Loads XXH64, which is the checksum of ZSTD. */
export function xxhash64(): Pick<typeof import('hash-wasm'), 'createXXHash64'>;
/** Loads CRC-32, which is the checksum of a Parquet page. */
export function crc32(): Pick<typeof import('hash-wasm'), 'createCRC32'>;

// The packages that are loaded on first use. Only `require` can do that at once, and be followed by every bundler.
// This file is shipped as it is, beside both builds.
exports.iconv = () => require('iconv-lite');
exports.fzstd = () => require('fzstd');
exports.xxhash = () => require('hash-wasm/dist/xxhash128.umd.min.js');
exports.xxhash64 = () => require('hash-wasm/dist/xxhash64.umd.min.js');
exports.crc32 = () => require('hash-wasm/dist/crc32.umd.min.js');

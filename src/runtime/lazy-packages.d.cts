export function iconv(): typeof import('iconv-lite');
export function fzstd(): typeof import('fzstd');
export function xxhash(): Pick<typeof import('hash-wasm'), 'createXXHash128'>;

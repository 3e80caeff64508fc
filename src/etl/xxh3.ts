import { loadAddOn, PACKAGES } from '../runtime/index.js';

/** XXH3-128 as 32 hex digits. */
type Xxh3 = (bytes: Buffer) => string;

let best: Promise<Xxh3> | undefined;

/** The hash by the native add-on, or else in WebAssembly. */
export function loadXxh3(): Promise<Xxh3> {
  return (best ??= Promise.resolve(addOnXxh3() ?? portableXxh3()));
}

/** The hash by the native add-on, or nothing if that does not load. */
export function addOnXxh3(): Xxh3 | undefined {
  const addOn = loadAddOn('@node-rs/xxhash');
  return addOn && ((bytes) => addOn.xxh3.xxh128(bytes).toString(16).padStart(32, '0'));
}

/** The hash in WebAssembly, which gives the same digits as the add-on. */
export async function portableXxh3(): Promise<Xxh3> {
  const hasher = await PACKAGES.xxhash().createXXHash128();
  return (bytes) => hasher.init().update(bytes).digest('hex');
}

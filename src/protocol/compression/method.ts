/** Converts between bytes and a frame's payload: the uncompressed size as a UInt32, then the compressed bytes. */
export interface Method {
  readonly code: number;
  /** The most that one byte of the format can decompress to. */
  readonly maxRatio: number;
  /** Absent if the method can only be read. Like that of `decompress`, the result is valid until the next call. */
  compress?(plain: Buffer): Uint8Array[];
  /** Like `compress`, on another thread. `plain` must not change meanwhile. */
  compressOnThread?: ((plain: Buffer) => Promise<Uint8Array>) | undefined;
  decompress(payload: Buffer): Uint8Array;
}

/** A method that can also be written. */
export type Compressor = Method & Required<Pick<Method, 'compress'>>;

/** The byte that names each method in a frame. */
export const METHOD_CODES = { none: 0x02, lz4: 0x82, zstd: 0x90 } as const;

/** The first bytes of a payload. */
export function declaredSize(plain: Buffer): Uint8Array {
  return new Uint8Array(Uint32Array.of(plain.length).buffer);
}

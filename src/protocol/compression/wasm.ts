const PAGE_BYTES = 65_536;

interface Memory {
  buffer: ArrayBuffer;
  grow(pages: number): number;
}

// Node's type declarations leave WebAssembly to the DOM's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: { memory: Memory } };
};

/** A WebAssembly module that is part of the source, so that there is no file to find at run time. */
export class EmbeddedWasm<Functions> {
  readonly functions: Functions;
  readonly #memory: Memory;

  constructor(base64: string) {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(base64, 'base64')));
    this.functions = exports as Functions;
    this.#memory = exports.memory;
  }

  /** Its memory, with at least this many bytes. It is valid until the next call. */
  reserveMemory(bytes: number): Buffer {
    const missing = bytes - this.#memory.buffer.byteLength;
    if (missing > 0) this.#memory.grow(Math.ceil(missing / PAGE_BYTES));
    return Buffer.from(this.#memory.buffer);
  }
}

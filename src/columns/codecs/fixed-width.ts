// Shared code for the codecs of scalar types, most of which have a fixed width.
import { parseNow, type Reader, Writer } from '../../wire/index.js';
import type { Builder, Codec, ColumnParser, Slots, TypedArray, TypedArrayType, UsualCase, Values } from '../codec.js';
import type { TypeScriptSource } from '../typescript.js';
import { pushElement, TYPE_DEFAULT } from './element.js';
import type { ParsePlain, Print, Quotes } from './plain-text.js';
import { createRunWriter, pushTexts } from './runs.js';

/** Appends one value's bytes, or throws a `ConversionError`. */
export type WriteValue = (out: Writer, value: unknown) => void;

/** Makes `count` values from the bytes at a position. */
export type ReadValues = (input: Reader, at: number, count: number) => Values;

/** A type whose values all take the same number of bytes. */
interface FixedWidthType {
  width: number;
  typeScript: TypeScriptSource;
  read: ReadValues;
  /** What `read` gives for one value, as an expression of the DataView `view` and this position. See `InPlace`. */
  readSource?: ((at: string) => string) | undefined;
  write: WriteValue;
  /** The fast paths of `write`. */
  cases?: readonly UsualCase[] | undefined;
  /** It must be absent where `write` would refuse text. */
  parsePlain?: ParsePlain | undefined;
  /** Gives what prints the rows of a column that begins at `start` in the input. */
  printer?: ((input: Reader, start: number, quotes: Quotes) => Print) | undefined;
  /** The default value, where it is not zero bytes. */
  defaultValue?: unknown;
  /** The typed array that `read` gives. */
  arrayType?: TypedArrayType | undefined;
  /** The typed array whose bytes are the wire's. */
  wireType?: TypedArrayType | undefined;
}

/** How a type is written: from a JavaScript value, and on the fast path from the bytes of its text. */
export type Writing = Pick<FixedWidthType, 'write' | 'cases' | 'parsePlain'>;

class FixedWidthBuilder implements Builder {
  readonly #out = new Writer();
  readonly #type: FixedWidthType;
  push: (value: unknown) => void;
  readonly pushPlain: Builder['pushPlain'];
  readonly slots: Slots | undefined;
  #writeRun: ReturnType<typeof createRunWriter>;

  constructor(type: FixedWidthType) {
    this.#type = type;
    this.push = type.write.bind(undefined, this.#out);
    this.pushPlain = type.parsePlain?.bind(undefined, this.#out);
    this.slots = type.cases && { out: this.#out, width: type.width, cases: type.cases };
  }

  get size(): number {
    return this.#out.length;
  }

  pushDefault(): void {
    const { defaultValue, width } = this.#type;
    if (defaultValue !== undefined) this.push(defaultValue);
    else if (width === 8 || width === 4 || width === 1) this.#out.integer(0, width);
    else this.#out.fill(0, width);
  }

  pushRun(values: unknown[], count: number): void {
    const { parsePlain } = this.#type;
    let first = 0;
    while (first < count - 1 && values[first] === TYPE_DEFAULT) first++;
    if (parsePlain && typeof values[first] === 'string') return pushTexts(this, this.#out, parsePlain, values, count);
    this.#writeRun ??= this.slots && createRunWriter(this.slots);
    if (this.#writeRun) this.#writeRun(this, values, count);
    else for (let index = 0; index < count; index++) pushElement(this, values[index], false);
  }

  pushAll(values: TypedArray): boolean {
    if (values[Symbol.toStringTag] !== this.#type.wireType?.name) return false;
    this.#out.raw(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
    return true;
  }

  truncate(count: number): void {
    this.#out.length = count * this.#type.width;
  }

  writeData(out: Writer): void {
    this.#out.moveTo(out);
  }
}

/** The codec of a type with no prefix, whose row encoding is that of a column of one value. */
export function leafCodec(parse: ColumnParser, rest: Pick<Codec, 'builder' | 'arrayType' | 'typeScript'>): Codec {
  return {
    // eslint-disable-next-line require-yield -- there is no prefix to wait for
    *open() {
      return parse;
    },
    readRow: (input) => parseNow(parse(input, 1)).slice(0, 1)[0],
    ...rest,
  };
}

/** The codec of a fixed-width type. Parsing it only notes where it lies. */
export function fixedWidthCodec(type: FixedWidthType): Codec {
  const { width, read, readSource, arrayType, typeScript } = type;
  const source = readSource && (([at]: readonly string[]) => readSource(`${at} + row * ${width}`));
  const parse: ColumnParser = function* (input, rows) {
    const at = yield* input.skip(rows * width);
    return {
      slice: (start, end) => read(input, at + start * width, end - start),
      writeRow: (out, row) => out.copy(input.bytes, at + row * width, width),
      inPlace: source && { input, positions: [at], source },
      printer: (quotes) => type.printer?.(input, at, quotes),
    };
  };
  return leafCodec(parse, { builder: () => new FixedWidthBuilder(type), arrayType, typeScript });
}

/** Reads by one copy. A view would be wrong: the bytes are not aligned, and the reader reuses them. */
export function readTypedArray(arrayType: TypedArrayType): ReadValues {
  return (input, at, count) => {
    const values = new arrayType(count);
    input.bytes.copy(new Uint8Array(values.buffer), 0, at, at + values.byteLength);
    return values;
  };
}

/** The `readSource` that gives the elements of such an array. */
export function typedSource({ name }: TypedArrayType): (at: string) => string {
  return (at) => `view.get${name.replace('Array', '')}(${at}, true)`;
}

/** Reads values one by one. Types that are often read in bulk have a loop of their own, which V8 can specialise. */
export function readEach(width: number, readOne: (input: Reader, at: number) => unknown): ReadValues {
  return (input, at, count) => {
    const values = new Array<unknown>(count);
    for (let row = 0; row < count; row++) values[row] = readOne(input, at + row * width);
    return values;
  };
}

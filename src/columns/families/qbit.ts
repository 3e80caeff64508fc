import { invalidValue } from '../../errors/index.js';
import { parseNow, Reader, Writer } from '../../wire/index.js';
import { type Builder, type Codec, readColumn } from '../codec.js';
import { pushElements, readRowList, toArray } from '../codecs/list.js';
import type { CodecContext } from '../context.js';
import { badType, numberArgument, typeArgument } from '../types/arguments.js';
import type { Families, InnerCodec, TypeSyntax } from '../types/data-type.js';
import { arraySource } from '../typescript.js';
import { isList } from '../values/kind.js';

const ELEMENT_WIDTHS = new Map([
  ['Int8', 1],
  ['BFloat16', 2],
  ['Float32', 4],
  ['Float64', 8],
]);

/** QBit. */
export const QBIT_FAMILIES: Families = {
  QBit: {
    codes: { 0x36: ['type', 'varint'], 0x37: ['type', 'varint', 'varint'] },
    define(syntax) {
      const [element, planes] = [typeArgument(syntax), new BitPlanes(syntax)];
      const createCodec = (_: CodecContext, inner: InnerCodec): Codec => qbitCodec(syntax, planes, inner(element));
      return { kind: 'array', element, length: planes.dimension, createCodec };
    },
  },
};

/** QBit: vectors stored as bit planes. For each group of `stride` elements there is one column for each bit. */
function qbitCodec(type: TypeSyntax, planes: BitPlanes, element: Codec): Codec {
  const { dimension } = planes;
  return {
    // eslint-disable-next-line require-yield -- there is no prefix to wait for
    *open() {
      return function* (input, rows) {
        const at = yield* input.skip(rows * planes.rowBytes);
        const elementBytes = (start: number, end: number): Buffer => {
          const { bytes } = input;
          const plain = Buffer.alloc((end - start) * dimension * planes.width);
          planes.eachBit(rows, start, end, (planeByte, planeBit, plainByte, plainBit) => {
            plain[plainByte]! |= ((bytes[at + planeByte]! >> planeBit) & 1) << plainBit;
          });
          return plain;
        };
        return {
          writeRow(out, row) {
            out.varint(dimension);
            out.raw(elementBytes(row, row + 1));
          },
          slice(start, end) {
            const count = (end - start) * dimension;
            const values = parseNow(readColumn(element, new Reader(elementBytes(start, end)), count)).slice(0, count);
            return Array.from({ length: end - start }, (_, row) =>
              toArray(values, row * dimension, (row + 1) * dimension),
            );
          },
        };
      };
    },
    readRow: (input) => readRowList(input, () => element.readRow(input)),
    typeScript: (side) => [arraySource(side, [element.typeScript(side)])],
    builder: () => new QBitBuilder(type, planes, element.builder()),
  };
}

class BitPlanes {
  /** The bytes of one element. */
  readonly width: number;
  readonly dimension: number;
  readonly #stride: number;
  /** The bytes of one row in one plane. */
  readonly #planeBytes: number;

  constructor(type: TypeSyntax) {
    const width = ELEMENT_WIDTHS.get(typeArgument(type).text);
    if (!width) throw badType(type.text, 'its elements must be Int8, BFloat16, Float32 or Float64');
    this.width = width;
    this.dimension = numberArgument(type, 0, 1, 0xffffff * 8);
    this.#stride = type.literals.length > 1 ? numberArgument(type, 1, 1, this.dimension) : this.dimension;
    this.#planeBytes = Math.ceil(this.#stride / 8);
  }

  get rowBytes(): number {
    return Math.ceil(this.dimension / this.#stride) * this.width * 8 * this.#planeBytes;
  }

  /** Pairs each bit of these rows in a column of `rows` with its place in a plain array of their elements. */
  eachBit(
    rows: number,
    start: number,
    end: number,
    visit: (planeByte: number, planeBit: number, plainByte: number, plainBit: number) => void,
  ): void {
    const bits = this.width * 8;
    const planeSize = rows * this.#planeBytes;
    for (let row = start, plainAt = 0; row < end; row++) {
      for (let index = 0; index < this.dimension; index++, plainAt += this.width) {
        // The top bit's plane comes first, and within a row the bytes count from the end.
        const inGroup = index % this.#stride;
        const lastPlane = (Math.floor(index / this.#stride) + 1) * bits - 1;
        const at = lastPlane * planeSize + (row + 1) * this.#planeBytes - 1 - (inGroup >> 3);
        for (let bit = 0; bit < bits; bit++) visit(at - bit * planeSize, inGroup & 7, plainAt + (bit >> 3), bit & 7);
      }
    }
  }
}

class QBitBuilder implements Builder {
  readonly #type: TypeSyntax;
  readonly #planes: BitPlanes;
  readonly #elements: Builder;
  readonly #plain = new Writer();
  #rows: number = 0;

  constructor(type: TypeSyntax, planes: BitPlanes, elements: Builder) {
    this.#type = type;
    this.#planes = planes;
    this.#elements = elements;
  }

  get size(): number {
    return this.#elements.size;
  }

  push(value: unknown): void {
    const { dimension } = this.#planes;
    if (!isList(value) || value.length !== dimension) {
      throw invalidValue(value, this.#type.text, `expected an array of ${dimension} numbers`);
    }
    pushElements(this.#elements, value);
    this.#rows++;
  }

  pushDefault(): void {
    this.push(new Uint8Array(this.#planes.dimension));
  }

  truncate(count: number): void {
    this.#elements.truncate((this.#rows = count) * this.#planes.dimension);
  }

  writeData(out: Writer): void {
    this.#elements.writeData(this.#plain);
    const at = out.length;
    out.fill(0, this.#rows * this.#planes.rowBytes);
    const [bytes, plain] = [out.bytes, this.#plain.bytes];
    this.#planes.eachBit(this.#rows, 0, this.#rows, (planeByte, planeBit, plainByte, plainBit) => {
      bytes[at + planeByte]! |= ((plain[plainByte]! >> plainBit) & 1) << planeBit;
    });
    this.#plain.clear();
    this.#rows = 0;
  }
}

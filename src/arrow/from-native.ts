// A column's bytes as Arrow data, in the types of the server's own Arrow format. The two layouts are nearly the same, so
// fixed-width values are copied as a whole, and no JavaScript value is made.
import * as arrow from 'apache-arrow';
import { type CodecContext, type DataType, innerType, structureOf, zoneOf } from '../columns/index.js';
import { misfit } from '../errors/index.js';
import { parseNow, type Reader } from '../wire/index.js';

type Buffers = Partial<
  Record<'data' | 'valueOffsets', ArrayBufferView> & { child: arrow.Data; children: arrow.Data[] }
>;
type Converted = [type: arrow.DataType, buffers: Buffers];

const { SECOND, MILLISECOND, MICROSECOND, NANOSECOND } = arrow.TimeUnit;
const DURATIONS: Record<string, arrow.TimeUnit | undefined> = {
  IntervalSecond: SECOND,
  IntervalMillisecond: MILLISECOND,
  IntervalMicrosecond: MICROSECOND,
  IntervalNanosecond: NANOSECOND,
};
/** The families whose bytes are Arrow's as they are. */
const SAME_BYTES: Record<string, [arrow.DataType, width: number] | undefined> = {
  Float32: [new arrow.Float32(), 4],
  Float64: [new arrow.Float64(), 8],
  Date32: [new arrow.DateDay(), 4],
  DateTime: [new arrow.Uint32(), 4],
  Time: [new arrow.TimeSecond(), 4],
  Enum8: [new arrow.Int8(), 1],
  Enum16: [new arrow.Int16(), 2],
  IPv4: [new arrow.Uint32(), 4],
  IPv6: [new arrow.FixedSizeBinary(16), 16],
};

/** Reads one column whose type has no prefix. */
export class NativeColumnReader {
  readonly #input: Reader;
  readonly #context: CodecContext;

  constructor(input: Reader, context: CodecContext) {
    this.#input = input;
    this.#context = context;
  }

  read(name: string, declared: DataType, length: number): [arrow.Field, arrow.Data] {
    const outer = structureOf(declared);
    const nulls = outer.family === 'Nullable' ? this.#take(length) : undefined;
    const inner = nulls ? structureOf(innerType(outer)) : outer;
    const [type, buffers] = this.#convert(inner, length);
    const nullBitmap = nulls && inner.family !== 'Nothing' ? packBits(nulls, 0) : undefined;
    const metadata = inner.family === 'UUID' ? new Map([['ARROW:extension:name', 'arrow.uuid']]) : undefined;
    const data = arrow.makeData({ type, length, nullBitmap, ...buffers } as Parameters<typeof arrow.makeData>[0]);
    return [new arrow.Field(name, type, nulls !== undefined, metadata), data];
  }

  #convert(type: DataType, rows: number): Converted {
    const fixed = (target: arrow.DataType, width: number): Converted => [target, { data: this.#take(rows * width) }];
    const { family } = type;
    const [first, second] = type.literals as [number, number];
    const same = SAME_BYTES[family];
    if (same) return fixed(...same);
    const [, unsigned, bits] = /^(U?)Int(\d+)$/.exec(family) ?? [];
    const width = Number(bits) / 8;
    if (bits)
      return fixed(width > 8 ? new arrow.FixedSizeBinary(width) : new arrow.Int(!unsigned, Number(bits) as 8), width);
    if (family.startsWith('Interval')) {
      const unit = DURATIONS[family];
      return fixed(unit === undefined ? new arrow.Int64() : new arrow.Duration(unit), 8);
    }
    switch (family) {
      case 'Nothing':
        return fixed(new arrow.Null(), 1);
      case 'FixedString':
        return fixed(new arrow.FixedSizeBinary(first), first);
      case 'Bool':
        return [new arrow.Bool(), { data: packBits(this.#take(rows), 1) }];
      case 'Date':
        return [new arrow.DateDay(), { data: new Int32Array(new Uint16Array(this.#take(rows * 2).buffer)) }];
      case 'UUID':
        return [new arrow.FixedSizeBinary(16), { data: Buffer.from(this.#take(rows * 16).buffer).swap64() }];
      case 'Decimal':
        return [new arrow.Decimal(second, first, first > 38 ? 256 : 128), { data: this.#decimals(first, rows) }];
      case 'DateTime64': {
        const zone = zoneOf(type, this.#context).replace(/^Fixed\/UTC([+-]\d\d:\d\d):00$/, '$1');
        return [new arrow.Timestamp(unitOf(first), zone), { data: this.#ticks(first, rows) }];
      }
      case 'Time64': {
        const ticks = this.#ticks(first, rows);
        if (first > 3) return [new arrow.Time(unitOf(first), 64), { data: ticks }];
        return [
          new arrow.Time(unitOf(first), 32),
          { data: Int32Array.from(ticks, (tick) => Number(fitting(tick, 32))) },
        ];
      }
      case 'String':
        return [new arrow.Utf8(), this.#strings(rows)];
      case 'Array': {
        const valueOffsets = this.#offsets(rows);
        const [field, child] = this.read('item', innerType(type), valueOffsets[rows]!);
        return [new arrow.List(field), { valueOffsets, child }];
      }
      case 'Map': {
        const valueOffsets = this.#offsets(rows);
        const [entries, { children = [] }] = this.#struct(['key', 'value'], type.inner, valueOffsets[rows]!);
        const child = new arrow.Data(entries, 0, valueOffsets[rows]!, 0, undefined, children);
        return [new arrow.Map_(new arrow.Field('entries', entries)), { valueOffsets, child }];
      }
      default:
        if (type.inner.length === 0) this.#take(rows);
        return this.#struct(type.names, type.inner, rows);
    }
  }

  #struct(names: string[], types: DataType[], rows: number): [arrow.Struct, Buffers] {
    const elements = types.map((element, index) => this.read(names[index] ?? String(index + 1), element, rows));
    return [new arrow.Struct(elements.map(([field]) => field)), { children: elements.map(([, data]) => data) }];
  }

  /** A copy: the socket's bytes are not aligned, and are reused. */
  #take(count: number): Uint8Array<ArrayBuffer> {
    const at = parseNow(this.#input.skip(count));
    return new Uint8Array(this.#input.bytes.subarray(at, at + count));
  }

  #offsets(rows: number): Int32Array {
    const ends = new Int32Array(this.#take(rows * 8).buffer);
    return new Int32Array(rows + 1).map((_, row) => (row === 0 ? 0 : ends[row * 2 - 2]!));
  }

  #strings(rows: number): Buffers {
    const input = this.#input;
    const { bytes } = input;
    const valueOffsets = new Int32Array(rows + 1);
    const data = new Uint8Array(input.available);
    for (let row = 0, size = 0; row < rows; valueOffsets[++row] = size) {
      const length = bytes[input.position]! < 0x80 ? bytes[input.position++]! : parseNow(input.varint());
      if (length > 64) bytes.copy(data, size, input.position, input.position + length);
      else for (let index = 0; index < length; index++) data[size + index] = bytes[input.position + index]!;
      input.position += length;
      size += length;
    }
    return { valueOffsets, data: data.subarray(0, valueOffsets[rows]) };
  }

  /** Arrow's shortest decimal has 128 bits. */
  #decimals(precision: number, rows: number): ArrayBufferView {
    if (precision > 18) return this.#take(rows * (precision > 38 ? 32 : 16));
    const words = precision > 9 ? 2 : 1;
    const short = new Int32Array(this.#take(rows * words * 4).buffer);
    const long = new Int32Array(rows * 4);
    for (let row = 0; row < rows; row++) {
      const sign = short[(row + 1) * words - 1]! >> 31;
      for (let word = 0; word < 4; word++) long[row * 4 + word] = word < words ? short[row * words + word]! : sign;
    }
    return long;
  }

  /** Arrow knows only 0, 3, 6 and 9 digits. */
  #ticks(precision: number, rows: number): BigInt64Array {
    const ticks = new BigInt64Array(this.#take(rows * 8).buffer);
    const factor = 10n ** BigInt(unitOf(precision) * 3 - precision);
    return factor === 1n ? ticks : ticks.map((tick) => fitting(tick * factor, 64));
  }
}

function unitOf(precision: number): arrow.TimeUnit {
  return [SECOND, MILLISECOND, MICROSECOND, NANOSECOND][Math.ceil(precision / 3)]!;
}

function fitting(ticks: bigint, bits: number): bigint {
  if (BigInt.asIntN(bits, ticks) === ticks) return ticks;
  throw misfit(ticks, `Arrow's ${bits} bits`, 'it is too many ticks; cast the column to another precision');
}

/** A bit for each byte, set where that is zero (`when` 0) or is not (`when` 1). */
function packBits(bytes: Uint8Array, when: 0 | 1): Uint8Array {
  const bits = new Uint8Array(Math.ceil(bytes.length / 64) * 8);
  for (let index = 0; index < bytes.length; index++) {
    if (Number(bytes[index] !== 0) === when) bits[index >> 3]! |= 1 << (index & 7);
  }
  return bits;
}

// A column's bytes as Arrow data, in the types of the server's own Arrow format. The two layouts are nearly the same, so
// fixed-width values are copied as a whole, and no JavaScript value is made.
import * as arrow from 'apache-arrow';
import { type CodecContext, type DataType, innerTypes, resolveZone } from '../columns/index.js';
import { ConversionError, invalidValue } from '../errors/index.js';
import { parseNow, type Reader } from '../wire/index.js';

type Buffers = Partial<
  Record<'data' | 'valueOffsets', ArrayBufferView> & { child: arrow.Data; children: arrow.Data[] }
>;
type Converted = [type: arrow.DataType, buffers: Buffers];

/** The units of an Interval that Arrow has. The index of each is its `arrow.TimeUnit`. */
export const TIME_UNITS: readonly string[] = ['Second', 'Millisecond', 'Microsecond', 'Nanosecond'];

/** Reads one column whose type has no prefix. */
export class NativeColumnReader {
  readonly #input: Reader;
  readonly #context: CodecContext;

  constructor(input: Reader, context: CodecContext) {
    this.#input = input;
    this.#context = context;
  }

  read(name: string, declared: DataType, length: number): [arrow.Field, arrow.Data] {
    const nulls = declared.isNullable ? this.#take(length) : undefined;
    const [type, buffers] = this.#convert(declared, length);
    const nullBitmap = nulls && declared.kind !== 'nothing' ? packBits(nulls, 0) : undefined;
    const metadata = declared.kind === 'uuid' ? new Map([['ARROW:extension:name', 'arrow.uuid']]) : undefined;
    const data = arrow.makeData({ type, length, nullBitmap, ...buffers } as Parameters<typeof arrow.makeData>[0]);
    return [new arrow.Field(name, type, nulls !== undefined, metadata), data];
  }

  #convert(type: DataType, rows: number): Converted {
    const fixed = (target: arrow.DataType, width: number): Converted => [target, { data: this.#take(rows * width) }];
    switch (type.kind) {
      case 'integer': {
        const { bits, signed } = type;
        return fixed(bits > 64 ? new arrow.FixedSizeBinary(bits / 8) : new arrow.Int(signed, bits as 8), bits / 8);
      }
      case 'interval': {
        const unit = TIME_UNITS.indexOf(type.unit);
        return fixed(unit < 0 ? new arrow.Int64() : new arrow.Duration(unit), 8);
      }
      case 'float':
        return fixed(type.bits === 64 ? new arrow.Float64() : new arrow.Float32(), type.bits / 8);
      case 'enum':
        return fixed(new arrow.Int(true, type.bits), type.bits / 8);
      case 'ip':
        return type.version === 4 ? fixed(new arrow.Uint32(), 4) : fixed(new arrow.FixedSizeBinary(16), 16);
      case 'nothing':
        return fixed(new arrow.Null(), 1);
      case 'boolean':
        return [new arrow.Bool(), { data: packBits(this.#take(rows), 1) }];
      case 'date':
        if (type.bits === 32) return fixed(new arrow.DateDay(), 4);
        return [new arrow.DateDay(), { data: new Int32Array(new Uint16Array(this.#take(rows * 2).buffer)) }];
      case 'uuid':
        return [new arrow.FixedSizeBinary(16), { data: Buffer.from(this.#take(rows * 16).buffer).swap64() }];
      case 'decimal': {
        const { precision, scale } = type;
        return [
          new arrow.Decimal(scale, precision, precision > 38 ? 256 : 128),
          { data: this.#decimals(precision, rows) },
        ];
      }
      case 'instant': {
        if (type.bits === 32) return fixed(new arrow.Uint32(), 4);
        const zone = resolveZone(type.zone, this.#context).replace(/^Fixed\/UTC([+-]\d\d:\d\d):00$/, '$1');
        return [new arrow.Timestamp(timeUnitFor(type.precision), zone), { data: this.#ticks(type.precision, rows) }];
      }
      case 'time': {
        if (type.bits === 32) return fixed(new arrow.TimeSecond(), 4);
        const [unit, ticks] = [timeUnitFor(type.precision), this.#ticks(type.precision, rows)];
        if (type.precision > 3) return [new arrow.Time(unit, 64), { data: ticks }];
        return [new arrow.Time(unit, 32), { data: Int32Array.from(ticks, (tick) => Number(checkBits(tick, 32))) }];
      }
      case 'string':
        return type.length
          ? fixed(new arrow.FixedSizeBinary(type.length), type.length)
          : [new arrow.Utf8(), this.#strings(rows)];
      case 'array': {
        const valueOffsets = this.#offsets(rows);
        const [field, child] = this.read('item', type.element, valueOffsets[rows]!);
        return [new arrow.List(field), { valueOffsets, child }];
      }
      case 'map': {
        const valueOffsets = this.#offsets(rows);
        const [entries, { children = [] }] = this.#struct(['key', 'value'], innerTypes(type), valueOffsets[rows]!);
        const child = new arrow.Data(entries, 0, valueOffsets[rows]!, 0, undefined, children);
        return [new arrow.Map_(new arrow.Field('entries', entries)), { valueOffsets, child }];
      }
      case 'tuple':
        // An empty Tuple has a filler byte for each row.
        if (type.elements.length === 0) this.#take(rows);
        return this.#struct(type.names, type.elements, rows);
      case 'variant':
      case 'dynamic':
      case 'json':
      case 'state':
      case 'unknown':
        throw new ConversionError(`Arrow has no type for ${type.text}.`);
    }
  }

  #struct(names: readonly string[], types: readonly DataType[], rows: number): [arrow.Struct, Buffers] {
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
    const factor = 10n ** BigInt(timeUnitFor(precision) * 3 - precision);
    return factor === 1n ? ticks : ticks.map((tick) => checkBits(tick * factor, 64));
  }
}

function timeUnitFor(precision: number): arrow.TimeUnit {
  return Math.ceil(precision / 3);
}

function checkBits(ticks: bigint, bits: number): bigint {
  if (BigInt.asIntN(bits, ticks) === ticks) return ticks;
  throw invalidValue(ticks, `Arrow's ${bits} bits`, 'it is too many ticks; cast the column to another precision');
}

/** A bit for each byte, set where that is zero (`when` 0) or is not (`when` 1). */
function packBits(bytes: Uint8Array, when: 0 | 1): Uint8Array {
  const bits = new Uint8Array(Math.ceil(bytes.length / 64) * 8);
  for (let index = 0; index < bytes.length; index++) {
    if (Number(bytes[index] !== 0) === when) bits[index >> 3]! |= 1 << (index & 7);
  }
  return bits;
}

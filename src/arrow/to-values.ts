// Arrow data as the values that an insert takes. Arrow's own getters would round timestamps and leave decimals unscaled.
import * as arrow from 'apache-arrow';
import {
  createCodec,
  createContext,
  type DataType,
  DAY_MS,
  decimalText,
  innerTypes,
  parseJson,
  parseType,
  readBigInteger,
  readColumn,
  unwrappedName,
  UTF8,
  ZonedDate,
} from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { memoize } from '../runtime/index.js';
import { asBuffer, parseNow, Reader, asDataView } from '../wire/index.js';
import { TIME_UNITS } from './from-native.js';

const { Type } = arrow;

/** The values of `data`, for a column of the type `target` if that is known. Plain numbers stay a typed array. */
export function toValues(field: arrow.Field, data: arrow.Data, target: DataType | undefined): ArrayLike<unknown> {
  const isNumbers =
    data.typeId === Type.Int ||
    (data.typeId === Type.Float && (data.type as arrow.Float).precision !== arrow.Precision.HALF);
  if (isNumbers && data.nullCount === 0 && !isIPv4(target)) return data.values.subarray(0, data.length);
  const valueAt = createGetter(field, data, target);
  return Array.from({ length: data.length }, (_, row) =>
    data.typeId !== Type.Null && data.getValid(row) ? valueAt(row) : null,
  );
}

function createGetter(field: arrow.Field, data: arrow.Data, target: DataType | undefined): (row: number) => unknown {
  const { values, valueOffsets: offsets, stride } = data;
  const type = data.type as arrow.DataType & { unit: number; scale: number };
  const inner = target ? innerTypes(target) : [];
  const child = (index: number): ArrayLike<unknown> =>
    toValues(type.children[index]!, data.children[index]!, inner[index]);
  const range = (all: ArrayLike<unknown>, from: unknown, to: unknown): unknown[] =>
    Array.prototype.slice.call(all, Number(from), Number(to));
  const bytesAt = (row: number): Buffer => asBuffer(values.subarray(row * stride, (row + 1) * stride));
  const secondsAt = (row: number): number => Number(`${values[row]}e-${type.unit * 3}`);
  const vector = new arrow.Vector([data]);

  switch (data.typeId) {
    case Type.Int:
    case Type.FixedSizeBinary:
      if (target && widthAsBytes(target) && (data.typeId !== Type.Int || isIPv4(target))) {
        return (row) => fromBytes(bytesAt(row), target);
      }
      return data.typeId === Type.Int ? (row) => values[row] : bytesAt;
    case Type.Null:
    case Type.Bool:
    case Type.Float:
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.Utf8View:
      return (row) => vector.get(row);
    case Type.Utf8:
    case Type.LargeUtf8: {
      const bytes = asBuffer(values);
      const isJson = field.metadata.get('ARROW:extension:name') === 'arrow.json' && target?.kind !== 'string';
      return (row) => {
        const [from, to] = [Number(offsets[row]), Number(offsets[row + 1])];
        const text = UTF8.decode(bytes, from, to);
        return text === undefined ? bytes.subarray(from, to) : isJson ? parseJson(text) : text;
      };
    }
    case Type.Decimal:
      return (row) => decimalText(readBigInteger(asDataView(bytesAt(row)), 0, stride * 4, true), type.scale);
    // A codec would silently round a `Date`, or shift its day. Where that can happen, this case and the next give text
    // instead, which the codec checks.
    case Type.Date: {
      const dayAt = (row: number): Date =>
        new Date(type.unit === arrow.DateUnit.DAY ? values[row] * DAY_MS : Number(values[row]));
      return target?.kind === 'instant' ? (row) => dayAt(row).toISOString().slice(0, 10) : dayAt;
    }
    case Type.Timestamp: {
      const instantAt = (row: number): ZonedDate =>
        new ZonedDate(values[row] * 10n ** BigInt(9 - type.unit * 3), 'UTC');
      const mayLoseDigits = target?.kind === 'date' || (target?.kind === 'instant' && target.precision < type.unit * 3);
      return mayLoseDigits ? (row) => String(instantAt(row)) : instantAt;
    }
    case Type.Time:
      return secondsAt;
    case Type.Duration: {
      if (target?.kind === 'interval' && target.unit !== TIME_UNITS[type.unit]) break;
      return target?.kind === 'time' ? secondsAt : (row) => values[row];
    }
    case Type.Dictionary: {
      const entries = data.dictionary!.data.flatMap((chunk) => Array.from(toValues(field, chunk, target)));
      return (row) => entries[Number(values[row])];
    }
    case Type.List:
    case Type.LargeList: {
      const items = child(0);
      return (row) => range(items, offsets[row], offsets[row + 1]);
    }
    case Type.FixedSizeList: {
      const items = child(0);
      return (row) => range(items, row * stride, (row + 1) * stride);
    }
    case Type.Map: {
      const pairs = data.children[0]!;
      const [keys, items] = [0, 1].map((side) =>
        toValues(pairs.type.children[side]!, pairs.children[side]!, inner[side]),
      );
      const entries = Array.from(keys!, (key, index) => [key, items![index]]);
      return (row) => range(entries, offsets[row], offsets[row + 1]);
    }
    case Type.Struct: {
      const fields = type.children as arrow.Field[];
      const names = target?.kind === 'tuple' ? target.names : undefined;
      const isPositional = names?.length === 0;
      const findElementType = (name: string, index: number): DataType | undefined =>
        inner[isPositional ? index : (names?.indexOf(name) ?? -1)];
      const columns = fields.map((element, index) =>
        toValues(element, data.children[index]!, findElementType(element.name, index)),
      );
      if (isPositional) return (row) => columns.map((column) => column[row]);
      return (row) => Object.fromEntries(fields.map(({ name }, index) => [name, columns[index]![row]]));
    }
  }
  throw new UsageError(
    `The Arrow type ${type} of "${field.name}" cannot be inserted${target ? ` into ${target.text}` : ''}.`,
  );
}

/** The width of a type that Arrow has only as its bytes. Gives nothing for any other type. */
function widthAsBytes(type: DataType): number | undefined {
  if (type.kind === 'integer') return type.bits > 64 ? type.bits / 8 : undefined;
  return isIPv4(type) ? 4 : type.kind === 'ip' || type.kind === 'uuid' ? 16 : undefined;
}

function isIPv4(type: DataType | undefined): boolean {
  return type?.kind === 'ip' && type.version === 4;
}

/** Bytes of another length go on as they are, and the column refuses them. */
function fromBytes(bytes: Buffer, type: DataType): unknown {
  if (bytes.length !== widthAsBytes(type)) return bytes;
  const wire = type.kind === 'uuid' ? Buffer.from(bytes).swap64() : bytes;
  return parseNow(readColumn(plainCodecFor(unwrappedName(type)), new Reader(wire), 1)).slice(0, 1)[0];
}

const plainCodecFor = memoize(10, (type) => createCodec(parseType(type), createContext({}, 'UTC')));

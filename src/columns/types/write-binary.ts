// The inverse of `readBinaryType`.
import type { Writer } from '../../wire/index.js';
import { INTERVAL_UNITS, PLAIN_TYPES } from './binary.js';
import { badType, type DataType, zoneArgument } from './data-type.js';

const PLAIN_CODES = new Map(Object.entries(PLAIN_TYPES).map(([code, name]) => [name, Number(code)]));
const WRAPPER_CODES = new Map(Object.entries({ Array: 0x1e, Nullable: 0x23, LowCardinality: 0x26, Map: 0x27 }));
const GEO = /^(Point|Ring|(Multi)?(LineString|Polygon)|Geometry)$/;

/** Writes the encoding of a type. */
export function writeBinaryType(out: Writer, type: DataType): void {
  const { family, inner, names, settings } = type;
  const [first = 0, second = 0] = type.literals.filter((literal) => typeof literal === 'number');
  const zone = zoneArgument(type);
  const bytes = (...values: number[]): void => out.raw(Uint8Array.from(values));
  const list = <T>(items: readonly T[], write: (item: T, index: number) => void): void => {
    out.varint(items.length);
    items.forEach(write);
  };
  const elements = (): void =>
    list(inner, (element, index) => {
      if (names.length > 0) out.string(names[index]!);
      writeBinaryType(out, element);
    });

  if (PLAIN_CODES.has(type.text)) return bytes(PLAIN_CODES.get(type.text)!);
  if (family.startsWith('Interval')) return bytes(0x22, INTERVAL_UNITS.indexOf(family.slice('Interval'.length)));
  if (GEO.test(family)) {
    bytes(0x2c);
    return out.string(family);
  }
  if (WRAPPER_CODES.has(family)) {
    bytes(WRAPPER_CODES.get(family)!);
    return inner.forEach((part) => writeBinaryType(out, part));
  }
  switch (family) {
    case 'DateTime':
      bytes(0x12);
      return out.string(zone!);
    case 'DateTime64':
      if (zone === undefined) return bytes(0x13, first);
      bytes(0x14, first);
      return out.string(zone);
    case 'Time64':
      return bytes(0x34, first);
    case 'FixedString':
      bytes(0x16);
      return out.varint(first);
    case 'Decimal':
      return bytes(0x19 + [9, 18, 38, 76].findIndex((digits) => first <= digits), first, second);
    case 'Enum8':
    case 'Enum16':
      bytes(family === 'Enum8' ? 0x17 : 0x18);
      return list(type.labels, ([label, code]) => {
        out.string(label);
        out.integer(code, family === 'Enum8' ? 1 : 2);
      });
    case 'Tuple':
      bytes(names.length > 0 ? 0x20 : 0x1f);
      return elements();
    case 'Nested':
      bytes(0x2f);
      return elements();
    case 'Dynamic':
      return bytes(0x2b, settings.get('max_types') ?? 32);
    case 'JSON':
      bytes(0x30, 0);
      out.varint(settings.get('max_dynamic_paths') ?? 1024);
      bytes(settings.get('max_dynamic_types') ?? 32);
      elements();
      for (const texts of [type.skipped.paths, type.skipped.patterns]) list(texts, (text) => out.string(text));
      return;
    default:
      throw badType(
        type.text,
        'before ClickHouse 25.8, a Dynamic or JSON column that is past its limit of types cannot take it',
      );
  }
}

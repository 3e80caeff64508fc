// ClickHouse's own text of values inside brackets, such as `['a', NULL]`, and the parameters and literals made of it.
import {
  containsType,
  type DataType,
  formatClock,
  formatSubseconds,
  parseType,
  quoteString,
  rewriteType,
  epochSeconds,
  type TypeOfKind,
} from '../columns/index.js';
import { classifyText, createFormatter, type Dialect, plainText } from './formatter.js';

/** The brackets of that text. */
export const BRACKETS: Required<Pick<Dialect, 'null' | 'array' | 'tuple' | 'map'>> = {
  null: 'NULL',
  array: (items) => `[${items.join()}]`,
  tuple: (items) => `(${items.join()})`,
  map: (entries) => `{${entries.map(([key, value]) => `${key}:${value}`).join()}}`,
};

/** That text, for types whose values have no members. `instantText` replaces ISO 8601 as the spelling of instants. */
export function quotedDialect(instantText?: (date: Date, digits: number) => string): Dialect {
  return {
    ...BRACKETS,
    whole(type) {
      if (type.kind === 'instant' && instantText) return (date) => `'${instantText(date, type.precision)}'`;
      const text = plainText(type);
      if (classifyText(type) === 'text') return quoteString;
      return classifyText(type) === 'word' ? (value) => `'${text(value)}'` : text;
    },
  };
}

/** The server takes ten digits as seconds since 1970. How it reads more or fewer depends on its settings. */
const EPOCH_DIGITS = 10;

/** The text of a server-side parameter, which is a field of TSV. Gives nothing if that text would not be exact. */
export function parameterText(type: DataType, value: unknown): string | undefined {
  let isExact = true;
  const dialect = quotedDialect((date, digits) => {
    const seconds = epochSeconds(date);
    isExact &&= seconds >= 0 && seconds < 10 ** EPOCH_DIGITS;
    return String(seconds).padStart(EPOCH_DIGITS, '0') + formatSubseconds(date, digits);
  });
  const text = createFormatter(type, dialect)(value as never);
  if (!isExact) return undefined;
  return value === null ? '\\N' : text.startsWith("'") ? text.slice(1, -1) : text;
}

const IN_UTC = quotedDialect((date, digits) => formatClock(epochSeconds(date)) + formatSubseconds(date, digits));

/**
 * An SQL expression of exactly this type and value. `toSql` makes an expression of the value's text. Instants are written
 * in UTC, where no clock time is repeated or skipped.
 */
export function castLiteral(type: DataType, value: unknown, toSql: (text: string) => string = quoteString): string {
  const inUtc = (part: DataType): string =>
    containsType(part, ({ kind }) => kind === 'instant') ? rewriteType(part, nameInUtc) : part.text;
  // Text cannot be cast to a Map, but an array of pairs can.
  const parsed = type.kind === 'map' ? `Array(Tuple(${inUtc(type.key)}, ${inUtc(type.value)}))` : inUtc(type);
  const text = createFormatter(type.kind === 'map' ? pairsType(type) : type, IN_UTC)(value as never);
  const cast = `CAST(${value === null || text.startsWith("'") ? text : toSql(text)}, ${quoteString(parsed)})`;
  return parsed === type.text ? cast : `CAST(${cast}, ${quoteString(type.text)})`;
}

function nameInUtc(type: DataType): string | undefined {
  if (type.kind !== 'instant') return undefined;
  return type.bits === 32 ? "DateTime('UTC')" : `DateTime64(${type.precision}, 'UTC')`;
}

function pairsType({ key, value }: TypeOfKind<'map'>): DataType {
  return parseType(`Array(Tuple(${key.text}, ${value.text}))`);
}

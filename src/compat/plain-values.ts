// Which values our encoder is certain to store as the server's JSON parser would. The encoder may still refuse one of
// them, such as an unknown label of an Enum, and then the server gets the rows after all.
import { containsType, type DataType, isMap, parseType } from '../columns/index.js';
import { findDependencies, type Schema, zeroIsDefault } from '../insert/index.js';
import { isCopiedObject } from './snapshot.js';

type Test = (value: unknown) => boolean;

const INTEGER = /^(?:0|-?[1-9]\d*)$/;
const DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
/** Outside the years 1971 to 2099, what the server does depends on the type's range and on its release. */
const DAY = '(?:19(?:7[1-9]|[89]\\d)|20\\d\\d)-\\d\\d-\\d\\d';
const DAY_TEXT = new RegExp(`^${DAY}$`);
const CLOCK_TEXT = new RegExp(`^${DAY} \\d\\d:\\d\\d:\\d\\d(?:\\.\\d+)?$`);
const ISO_TEXT = new RegExp(`^${DAY}[ T]\\d\\d:\\d\\d:\\d\\d(?:\\.\\d+)?Z?$`);
const [FIRST_MS, LAST_MS] = [Date.UTC(1971, 0), Date.UTC(2100, 0)];

/**
 * Whether all rows of a snapshot are plain for these columns. `readsIso` says that the server takes ISO 8601 for a time.
 * A key that is no column is not plain, since the server may match it in another letter case.
 */
export function createRowTest(columns: Schema, schema: Schema, isCompact: boolean, readsIso: boolean): Test {
  // For a missing value the server's parser stores zero, also for a Date32, whose default is 1900. Another column's
  // default then sees that zero without the column's zone.
  const usedByDefaults = new Set([...findDependencies(schema, schema, () => false)].map(({ name }) => name));
  const needed = columns.flatMap(({ name, type }) =>
    usedByDefaults.has(name) || containsType(parseType(type), isDate32) ? [name] : [],
  );
  const tests = columns.map(({ name, type }) =>
    (needed.includes(name) ? createTest : createColumnTest)(parseType(type), readsIso),
  );
  if (isCompact)
    return (row) =>
      Array.isArray(row) && row.length === tests.length && row.every((value, index) => tests[index]!(value));
  const byName = new Map(columns.map(({ name }, index) => [name, tests[index]!]));
  // Rows usually have the same keys in the same order, so the test of each position is remembered.
  const [lastKeys, lastTests]: [string[], Test[]] = [[], []];
  return (row) => {
    if (!isCopiedObject(row)) return false;
    for (const name of needed) if (row[name] === undefined) return false;
    let position = 0;
    for (const key in row) {
      if (key !== lastKeys[position]) [lastKeys[position], lastTests[position]] = [key, byName.get(key) ?? isNever];
      if (row[key] !== undefined && !lastTests[position]!(row[key])) return false;
      position++;
    }
    return true;
  };
}

const isDate32 = (type: DataType): boolean => type.kind === 'date' && type.bits === 32;
const isNever: Test = () => false;
const matches = (pattern: RegExp, value: unknown): boolean => typeof value === 'string' && pattern.test(value);

/** `null` stands for the column's default. Where that is not zero, the server stores zero all the same. */
function createColumnTest(type: DataType, readsIso: boolean): Test {
  const test = createTest(type, readsIso);
  return zeroIsDefault(type) ? (value) => value === null || test(value) : test;
}

function createTest(type: DataType, readsIso: boolean): Test {
  const inner = (part: DataType): Test => {
    const test = createTest(part, readsIso);
    return part.isNullable ? (value) => value === null || test(value) : test;
  };
  switch (type.kind) {
    case 'integer':
      return (value) => Number.isSafeInteger(value) || typeof value === 'bigint' || matches(INTEGER, value);
    case 'float':
      return type.bits === 16
        ? isNever
        : (value) => typeof value === 'number' && (type.bits === 64 || !isBetweenFloats(value));
    case 'decimal':
      return (value) => (typeof value === 'number' ? Math.abs(value) < 1e15 : matches(DECIMAL, value));
    case 'boolean':
      return (value) => typeof value === 'boolean';
    case 'string':
    case 'enum':
      return (value) => typeof value === 'string';
    case 'uuid':
      return (value) => typeof value === 'string' && value.length === 36;
    case 'ip':
      return (value) => typeof value === 'string' && (type.version === 4 || value.includes(':'));
    case 'date':
      return (value) => matches(DAY_TEXT, value);
    case 'instant':
      if (!readsIso)
        return (value) => matches(CLOCK_TEXT, value) && (type.bits === 64 || (value as string).length === 19);
      return (value) => (value instanceof Date ? +value >= FIRST_MS && +value < LAST_MS : matches(ISO_TEXT, value));
    case 'array': {
      const test = inner(type.element);
      return type.length === undefined ? (value) => Array.isArray(value) && value.every(test) : isNever;
    }
    case 'map': {
      const test = inner(type.value);
      if (type.key.kind !== 'string') return isNever;
      return (value) =>
        isCopiedObject(value)
          ? Object.values(value).every(test)
          : isMap(value) && [...value].every(([key, item]) => typeof key === 'string' && test(item));
    }
    case 'tuple': {
      const [tests, { names }] = [type.elements.map(inner), type];
      if (names.length === 0)
        return (value) => Array.isArray(value) && tests.every((test, index) => test(value[index]));
      return (value) => isCopiedObject(value) && tests.every((test, index) => test(value[names[index]!]));
    }
    default:
      return isNever;
  }
}

/** A double that lies exactly between two Float32 values may round another way than its text does. */
function isBetweenFloats(value: number): boolean {
  const mirrored = 2 * value - Math.fround(value);
  return mirrored !== value && Math.fround(mirrored) === mirrored;
}

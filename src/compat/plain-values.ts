// Which values our encoder is certain to store as the server's JSON parser would. The encoder may still refuse one of
// them, such as an unknown label of an Enum, and then the server gets the rows after all.
import { containsType, type DataType, isMap, parseType } from '../columns/index.js';
import type { ColumnBatch } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { findDependencies, type Target, zeroIsDefault } from '../insert/index.js';
import type { RowBatch } from './row-batch.js';
import { isCopiedObject } from './json-copier.js';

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
 * Gives each batch as the columns of the target, and throws a `UsageError` at the first that is not plain. A key that is
 * no column is not plain, since the server may match it in another letter case. `readsIso` says that the server takes
 * ISO 8601 for a time.
 */
export function* plainColumns(
  batches: readonly RowBatch[],
  { columns, schema, codecs }: Target,
  isCompact: boolean,
  readsIso: boolean,
): Iterable<ColumnBatch> {
  // For a missing value the server's parser stores zero, also for a Date32, whose default is 1900. Another column's
  // default then sees that zero without the column's zone. A missing part of a Nested column is an error there.
  const usedByDefaults = new Set([...findDependencies(schema, schema, () => false)].map(({ name }) => name));
  const names = columns.map(({ name }) => name);
  const rules = columns.map(({ name, type: typeName, kind, nest }) => {
    const type = parseType(typeName);
    const mayLack = !usedByDefaults.has(name) && !containsType(type, isDate32) && !nest;
    // `null` stands for the column's default. Where that is not zero, the server stores zero all the same.
    return {
      test: kind === 'EPHEMERAL' ? isNever : createTest(type, readsIso, codecs.context.sessionZone),
      mayLack,
      takesNull: mayLack && zeroIsDefault(type),
    };
  });
  for (const batch of batches) {
    const lists = batch.columns(names, isCompact);
    if (!lists?.every((values, column) => allPlain(values, rules[column]!)))
      throw new UsageError('Only the server can read these rows.');
    yield Object.fromEntries(names.map((name, column) => [name, lists[column]!]));
  }
}

function allPlain(
  values: unknown[],
  { test, mayLack, takesNull }: { test: Test; mayLack: boolean; takesNull: boolean },
): boolean {
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (!(value === undefined ? mayLack : value === null ? takesNull : test(value))) return false;
  }
  return true;
}

const isDate32 = (type: DataType): boolean => type.kind === 'date' && type.bits === 32;
const isNever: Test = () => false;
const matches = (pattern: RegExp, value: unknown): boolean => typeof value === 'string' && pattern.test(value);

function createTest(type: DataType, readsIso: boolean, sessionZone: string): Test {
  const inner = (part: DataType): Test => {
    const test = createTest(part, readsIso, sessionZone);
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
    case 'instant': {
      // Node and the server each have their own rules for the other zones, and those may be of different releases.
      const isUtc = /^(Etc\/)?UTC$/.test(type.zone ?? sessionZone);
      if (!readsIso)
        return (value) => isUtc && matches(CLOCK_TEXT, value) && (type.bits === 64 || (value as string).length === 19);
      return (value) =>
        value instanceof Date
          ? +value >= FIRST_MS && +value < LAST_MS
          : matches(ISO_TEXT, value) && (isUtc || (value as string).endsWith('Z'));
    }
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

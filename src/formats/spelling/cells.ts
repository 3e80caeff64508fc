// From the text of a cell to a value that the column's codec takes and checks.
// An import with a `jobId` makes its tokens from these values, so the value of an accepted cell must never change.
import { acceptsNull, holdsEmptyText, isDecimalText, parseJson } from '../../columns/index.js';
import { parseUntyped, textReader, variantReader } from '../../text/index.js';
import type { ReadOptions } from '../options.js';
import type { Field, Records } from '../records.js';
import { dateSpellings, timeOfDay } from './dates.js';
import { numberSpellings } from './numbers.js';
import { ColumnSpelling, type Spellings } from './spelling.js';

const TRUE_WORDS = /^(true|t|yes|y|on|1(\.0+)?|wahr|ja|vrai|oui|verdadero|vero|s[ií]|sim|waar)$/i;
const FALSE_WORDS = /^(false|f|no|n|off|0(\.0+)?|falsch|nein|faux|non|falso|não|onwaar|nee)$/i;

/** Reads the cells of one column. */
export interface CellReader {
  /** Set for numbers and days. */
  readonly spelling?: ColumnSpelling;
  /** Whether, by what is known of the column's spelling so far, cells may skip `read` and go to the codec's `pushPlain`. */
  allowsPlain?(): boolean;
  /** Set if the column has few different cells, and `read` gives the same for each of them every time. */
  readonly repeats?: boolean | undefined;
  /** Set if `read` changes no cell but a missing one. */
  readonly keepsValues?: boolean;
  /** Throws a `ConversionError`. `undefined` stands for the column's default. */
  read(cell: unknown): unknown;
}

/**
 * The reader for a column of a file. With a `delimiter`, all cells are text. Otherwise only some values are.
 * `unguarded` gives the text that a cell stands for.
 */
export function cellReader(
  { type, isTyped }: Field,
  { delimiter, fields }: Records,
  options: ReadOptions,
  unguarded: (text: string) => string,
): CellReader {
  const nothing = acceptsNull(type) ? null : undefined;
  if (isTyped) return { keepsValues: true, read: (cell) => cell ?? nothing };
  const emptyCell = nothing === undefined && holdsEmptyText(type) ? '' : nothing;
  // Without a delimiter, `undefined` is a missing key and not an empty cell.
  const empty = delimiter === undefined ? undefined : emptyCell;
  const reading =
    (fromText: (text: string) => unknown): CellReader['read'] =>
    (cell) =>
      typeof cell === 'string' ? fromText(cell) : cell === undefined ? empty : (cell ?? nothing);
  // In a column that does not hold text, spaces round a cell are dropped.
  const trimming = (fromText: (text: string) => unknown): CellReader['read'] =>
    reading((cell) => {
      const text = trimmed(cell);
      return text === '' || (text.length === 4 && /^null$/i.test(text)) ? nothing : fromText(text);
    });

  const guess = (text: string): unknown => untyped(text, unguarded);
  const spelt = (spellings: Spellings, isInteger: boolean): CellReader => {
    const spelling = new ColumnSpelling(spellings, type.text, options[spellings.option]);
    const isFlag = (text: string): boolean => isInteger && text.charCodeAt(0) > 0x39 && /^(true|false)$/i.test(text);
    // Digits with no point mean the same under each choice, and so do days and times in ISO 8601.
    const isAlwaysPlain = isInteger || spellings.option === 'dateOrder';
    const allowsPlain = (): boolean => isAlwaysPlain || (spelling.isDecided && spelling.choices[0] === '.');
    return {
      spelling,
      allowsPlain,
      read: trimming((text) => (isFlag(text) ? parseBoolean(text) : spelling.read(text))),
    };
  };

  switch (type.kind) {
    case 'string':
      return {
        allowsPlain: () => true,
        repeats: type.isLowCardinality,
        keepsValues: delimiter === undefined,
        read: reading(unguarded),
      };
    case 'dynamic':
      return { read: reading(delimiter ? guess : String) };
    case 'variant': {
      const readVariant = variantReader(type);
      const takesEmptyText = type.members.some((member) => holdsEmptyText(member));
      const readCell = (text: string): unknown => (text === '' && !takesEmptyText ? null : readVariant(text, guess));
      return { read: reading(delimiter ? readCell : String) };
    }
    case 'enum': {
      const labels = new Set(type.labels.map(([label]) => label.toString()));
      const readOther = trimming((text) => (!labels.has(text) && /^-?\d{1,5}$/.test(text) ? Number(text) : text));
      const readLabel = (cell: string): unknown => {
        const label = unguarded(cell);
        return labels.has(label) ? label : readOther(cell);
      };
      return { repeats: true, read: reading(readLabel) };
    }
    case 'boolean':
      return { repeats: true, read: trimming(parseBoolean) };
    case 'time':
      return { read: trimming(timeOfDay) };
    case 'array':
    case 'map':
    case 'tuple':
      return { allowsPlain: () => true, read: trimming(textReader(type, options.ignoreUnknownKeys)) };
    case 'date':
    case 'instant':
      return spelt(dateSpellings(type.kind === 'instant' || type.bits === 16, options.dateOrder), false);
    case 'integer':
    case 'interval':
      return spelt(numberSpellings(true, delimiter, fields.length === 1), true);
    case 'float':
    case 'decimal':
      return spelt(numberSpellings(false, delimiter), false);
    case 'uuid':
    case 'ip':
    case 'json':
    case 'nothing':
    case 'state':
    case 'unknown':
      return { allowsPlain: () => true, read: trimming((text) => text) };
  }
}

/** Whether the cell is one of the markers for a missing value. In JSON, a marker such as -999 is a number. */
export function isMarker(cell: unknown, markers: ReadonlySet<string>): boolean {
  return (
    (typeof cell === 'string' || typeof cell === 'number' || typeof cell === 'bigint') &&
    markers.has(trimmed(String(cell)))
  );
}

/** The cell without spaces round it. */
export function trimmed(cell: string): string {
  if (cell === '') return cell;
  const [first, last] = [cell.charCodeAt(0), cell.charCodeAt(cell.length - 1)];
  return first > 0x20 && first < 0x7f && last > 0x20 && last < 0x7f ? cell : cell.trim();
}

/** The boolean that a word stands for. Other text is given back. */
function parseBoolean(text: string): boolean | string {
  if (text === 'true' || text === 'false') return text === 'true';
  if (TRUE_WORDS.test(text)) return true;
  return FALSE_WORDS.test(text) ? false : text;
}

/** A cell of a Dynamic or a Variant. It stays text, unless it is a number, a boolean or JSON exactly as a program writes one. */
function untyped(text: string, unguarded: (text: string) => string): unknown {
  if (text === 'true' || text === 'false') return text === 'true';
  if (isDecimalText(text))
    return /^-?(0|[1-9]\d*)$/.test(text) || String(Number(text)) === text ? parseJson(text) : text;
  try {
    return /^[[{]/.test(text) ? parseUntyped(text) : unguarded(text);
  } catch {
    return text;
  }
}

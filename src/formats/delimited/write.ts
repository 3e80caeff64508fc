// The cells of CSV and TSV, spelt so that both the server and `importFile` read the same values again.
import {
  acceptsNull,
  coreOf,
  type DataType,
  escape,
  hasBrackets,
  hasMembers,
  jsonForm,
  JsonPairs,
  jsonText,
  numberText,
  type Quotes,
  quoteString,
  valueFormatter,
} from '../../columns/index.js';
import { guard } from '../formula-guard.js';

/** Gives the text of a cell. */
export type CellFormat = (value: unknown) => string;

/** How one file protects its cells. */
export interface Style {
  delimiter: string;
  text(text: string): string;
  formatOf(type: DataType): CellFormat;
  /** What `formatOf` puts round plain values. */
  quotes: Quotes;
  /** What goes into the first cell of a row whose cells are all empty, since readers skip an empty row. */
  emptyRow(): string;
}

/** How each kind of value is protected. */
interface Protection {
  null: string;
  text(text: string): string;
  bytes?(bytes: Buffer): string;
  /** For an Array, a Map or a Tuple. */
  brackets(text: string): string;
  /** For text that is no formula, whatever it begins with. */
  json(text: string): string;
}

/** Text as a quoted cell of CSV. */
export function csvText(text: string): string {
  return `"${text.includes('"') ? text.replaceAll('"', '""') : text}"`;
}

/** The style of CSV. Text is always quoted, so an empty cell means NULL and nothing else. */
export function csvStyle(escapeFormulas: boolean): Style {
  const text = escapeFormulas ? (given: string): string => csvText(guard(given)) : csvText;
  const formatOf: Style['formatOf'] = (type) => cellFormat(type, { null: '', text, brackets: csvText, json: csvText });
  return {
    delimiter: ',',
    text,
    formatOf,
    quotes: { text: '"', list: '"', word: '', null: '' },
    emptyRow: () => '\\N',
  };
}

/** The style of ClickHouse's TSV: backslash escapes, and `\N` for NULL. No cell can be taken for a spreadsheet's quoted one. */
export function tsvStyle(escapeFormulas: boolean): Style {
  let hasBackslash = false;
  const seen = (cell: string): string => {
    hasBackslash ||= cell.includes('\\');
    return cell;
  };
  // Until a file has a backslash it may be a spreadsheet's, in which an empty cell is NULL. `\N\N` is empty text.
  const emptyText = (): string => (hasBackslash ? '' : seen('\\N\\N'));
  const json = (text: string): string => (/^"|[\\\0\t\n\r]/.test(text) ? seen(unambiguous(escape(text))) : text);
  const text = escapeFormulas ? (given: string): string => json(guard(given)) : json;
  const bytes = (given: Buffer): string => {
    const escaped = quoteString(given).slice(1, -1);
    return seen(/^[^\w\\]/.test(escaped) ? hexEscape(escaped[0]!) + escaped.slice(1) : unambiguous(escaped));
  };
  const formatOf: Style['formatOf'] = (type) => {
    const format = cellFormat(type, { null: '\\N', text, bytes, brackets: String, json });
    return acceptsNull(type) ? (value) => seen(format(value)) || emptyText() : format;
  };
  return {
    delimiter: '\t',
    text,
    formatOf,
    quotes: { text: '', list: '', word: '', null: '\\N' },
    emptyRow: emptyText,
  };
}

/** A quote at the start would look like a spreadsheet's, and `c:\n` like a path. */
function unambiguous(escaped: string): string {
  const codes: Record<string, string> = { 0: '\0', t: '\t', n: '\n', r: '\r' };
  return escaped
    .replace(/^"/, '\\"')
    .replace(/(?<=^[a-z]:)\\([0tnr])/i, (_, letter: string) => hexEscape(codes[letter]!));
}

function hexEscape(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

function cellFormat(named: DataType, protect: Protection): CellFormat {
  const format = valueFormat(coreOf(named), protect);
  return acceptsNull(named)
    ? (value) => (value === null || value === undefined ? protect.null : format(value))
    : format;
}

function valueFormat(type: DataType, protect: Protection): CellFormat {
  const isCompound = hasBrackets(type);
  const other: CellFormat = (value) => {
    if (typeof value === 'string') return protect.text(value);
    const form = value instanceof JsonPairs ? value : jsonForm(value);
    if (typeof form === 'string') return protect.text(form);
    if (protect.bytes && Buffer.isBuffer(form)) return protect.bytes(form);
    const text = jsonText(form);
    return /^[[{]/.test(text) ? protect.json(text) : text.replaceAll('"', '');
  };
  if (isCompound && (hasMembers(type) || type.family === 'QBit')) return (value) => protect.brackets(jsonText(value));
  if (isCompound) {
    const format = valueFormatter(type, String);
    return (value) => protect.brackets(format(value));
  }
  // Where no type says otherwise, text such as '-1.50' is a decimal, and no formula.
  if (hasMembers(type))
    return (value) => (typeof value === 'string' && /^-\d+\.\d+$/.test(value) ? protect.json(value) : other(value));
  if (/String|Enum|Aggregate/.test(type.family)) return other;
  return (value) => (typeof value === 'number' ? numberText(value) : String(value));
}

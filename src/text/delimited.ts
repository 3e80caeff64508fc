// The cells of CSV and TSV, spelt so that both the server and `importFile` read the same values again.
import {
  acceptsNull,
  type DataType,
  escape,
  hasMembers,
  NO_QUOTE,
  notText,
  type Quotes,
  quoteString,
  unescape,
} from '../columns/index.js';
import { classifyText, createFormatter, type Dialect, type Format, plainText } from './formatter.js';
import type { Guard } from './formula-guard.js';
import { FILE_JSON, UNTYPED_JSON } from './json.js';
import { quotedDialect } from './quoted.js';

const DOUBLE_QUOTE = 0x22;

/** The dialect of one file. */
export interface DelimitedDialect {
  delimiter: string;
  /** Spells a column's name in the header. */
  name(text: string): string;
  cell(type: DataType): Format;
  /** What `cell` puts round plain values, for the fast path that prints those straight from a column's bytes. */
  quotes: Quotes;
  /** What goes into the first cell of a row whose cells are all empty, since readers skip an empty row. */
  emptyRow(): string;
}

/** How each kind of text is made safe in a cell. */
interface Protection {
  null: string;
  /** For a user's text, which a spreadsheet may take for a formula. */
  text(text: string): string;
  bytes(bytes: Buffer): string;
  /** For an Array, a Map or a Tuple. */
  brackets(text: string): string;
  /** For text that is no formula, whatever it begins with. */
  json(text: string): string;
}

/** Text as a quoted cell of CSV. */
export function csvText(text: string): string {
  return `"${text.includes('"') ? text.replaceAll('"', '""') : text}"`;
}

/** The dialect of CSV. Text is always quoted, so an empty cell means NULL and nothing else. */
export function csvDialect(guard: Guard | undefined): DelimitedDialect {
  const text = guard ? (given: string): string => csvText(guard(given)) : csvText;
  const bytes = (given: Buffer): never => {
    throw notText(given);
  };
  const dialect = cellDialect({ null: '', text, bytes, brackets: csvText, json: csvText });
  return {
    delimiter: ',',
    name: text,
    cell: (type) => createFormatter(type, dialect),
    quotes: { text: DOUBLE_QUOTE, list: DOUBLE_QUOTE, word: NO_QUOTE, null: '' },
    emptyRow: () => '\\N',
  };
}

/** The dialect of ClickHouse's TSV: backslash escapes, and `\N` for NULL. No cell can be taken for a spreadsheet's quoted one. */
export function tsvDialect(guard: Guard | undefined): DelimitedDialect {
  let hasBackslash = false;
  const seen = (cell: string): string => {
    hasBackslash ||= cell.includes('\\');
    return cell;
  };
  // A reader may take a file with no backslash so far for a spreadsheet's, in which an empty cell is NULL. Until then,
  // empty text is written as `\N\N`, which unescapes to nothing.
  const emptyText = (): string => (hasBackslash ? '' : seen('\\N\\N'));
  const json = (text: string): string => (/^"|[\\\0\b\f\t\n\r]/.test(text) ? seen(unambiguous(escape(text))) : text);
  const text = guard ? (given: string): string => json(guard(given)) : json;
  const bytes = (given: Buffer): string => {
    const escaped = quoteString(given).slice(1, -1);
    return seen(/^[^\w\\]/.test(escaped) ? hexEscape(escaped[0]!) + escaped.slice(1) : unambiguous(escaped));
  };
  const dialect = cellDialect({ null: '\\N', text, bytes, brackets: String, json });
  return {
    delimiter: '\t',
    name: text,
    cell(type) {
      const format = createFormatter(type, dialect);
      return acceptsNull(type) ? (value) => seen(format(value)) || emptyText() : format;
    },
    quotes: { text: NO_QUOTE, list: NO_QUOTE, word: NO_QUOTE, null: '\\N' },
    emptyRow: emptyText,
  };
}

/**
 * Escapes what would make a reader take the file for a spreadsheet's: a quote at the start, or `c:\n`, which looks like
 * a path.
 */
function unambiguous(escaped: string): string {
  return escaped
    .replace(/^"/, '\\"')
    .replace(/(?<=^[a-z]:)\\[0bftnr]/i, (code) => hexEscape(unescape(code).toString()));
}

function hexEscape(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

function cellDialect(protect: Protection): Dialect {
  const whole = (type: DataType, json: Dialect = FILE_JSON): Format => {
    if (classifyText(type) === 'text')
      return (value: string | Buffer) => (typeof value === 'string' ? protect.text(value) : protect.bytes(value));
    if (classifyText(type) !== 'compound') return plainText(type);
    // Only JSON can hold an object, or say which of several types a value has.
    const isJson = json === UNTYPED_JSON || hasMembers(type);
    const format = createFormatter(type, isJson ? json : quotedDialect());
    const wrap = json === UNTYPED_JSON || type.kind === 'json' ? protect.json : protect.brackets;
    return (value) => wrap(format(value));
  };
  const member = (type: DataType): Format => {
    const format = whole(type, UNTYPED_JSON);
    if (type.kind !== 'string') return format;
    // Where no type says otherwise, text such as '-1.50' is a decimal, and no formula.
    return (value) => (typeof value === 'string' && /^-\d+\.\d+$/.test(value) ? protect.json(value) : format(value));
  };
  return { null: protect.null, whole, members: { null: protect.null, whole: member } };
}

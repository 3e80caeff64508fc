// What a cell looks like, for telling a header from data and a right delimiter from a wrong one.
import { dateSpellings } from '../spelling/dates.js';
import { MISSING_MARKER } from '../spelling/guess.js';
import { numberSpellings } from '../spelling/numbers.js';
import type { Spellings } from '../spelling/spelling.js';
import type { Cell } from './split.js';

/** `missing` is an empty cell, or a marker such as `NA`. */
export type CellKind = 'missing' | 'number' | 'time' | 'flag' | 'code' | 'text';

const [NUMBERS, DAYS] = [numberSpellings(false), dateSpellings(true, undefined)];
const CODE = /^(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[^\s@]+@[^\s@]+\.\w+|https?:\/\/\S+|\d+(?:\.\d+){3})$/i;
const MAX_TYPED_LENGTH = 200;

/** Whether the cell is empty, or has only spaces. */
export function isBlank(cell: Cell): boolean {
  return cell === undefined || (typeof cell === 'string' && cell.trim() === '');
}

/** Whether the row begins as a comment does. */
export function isComment([first]: readonly Cell[]): boolean {
  return typeof first === 'string' && /^#+ ./.test(first);
}

/** The kind of a cell. It is more generous than the choice of a column's type: `$5` and `12%` are numbers here. */
export function classifyCell(cell: Cell, nullValues: readonly string[] = []): CellKind {
  const text = String(cell ?? '').trim();
  if (text === '' || MISSING_MARKER.test(text) || nullValues.includes(text)) return 'missing';
  if (text.length > MAX_TYPED_LENGTH) return 'text';
  if (/^(true|false)$/i.test(text)) return 'flag';
  if (CODE.test(text)) return 'code';
  if (!/\d/.test(text)) return 'text';
  if (canRead(NUMBERS, text.replace(/\s?[\p{Sc}%]\s?/u, ''))) return 'number';
  return /^\d\d?:\d\d(:\d\d)?$/.test(text) || canRead(DAYS, text) ? 'time' : 'text';
}

function canRead({ choices, read }: Spellings, text: string): boolean {
  return choices.some((choice) => read(text, choice) !== undefined);
}

// The options of `importFile` as flags.
import { IMPORT_CHECKS } from '../../etl/import-file.js';
import type { ImportOptions } from '../../etl/index.js';
import { checkValue } from '../../runtime/index.js';
import { type Call, type Flag, splitAssignment } from '../command.js';

/** A flag, and how its texts become the option's value. Its name follows the option's, unless it is given. */
interface OptionFlag extends Flag {
  name?: string;
  parse?(text: string, all: string[]): unknown;
}

/** The compiler keeps this complete. The other options are callbacks, which the command gives itself. */
const OPTION_FLAGS: Record<Exclude<keyof ImportOptions, 'signal' | 'onProgress' | 'onBadRow'>, OptionFlag> = {
  format: {
    value: 'FORMAT',
    help: "csv, tsv, jsonl, json or parquet. By default it follows the file's name.",
    parse: (text) => text.toLowerCase(),
  },
  encoding: { value: 'NAME', help: 'The encoding, such as windows-1252, if it is neither UTF-8 nor UTF-16.' },
  delimiter: {
    value: 'CHARACTER',
    help: 'The character between cells. By default one of , ; | and the tab.',
    parse: (text) => text.replace('\\t', '\t'),
  },
  quoting: { value: 'KIND', help: 'How a TSV file protects its cells: quotes or backslashes.' },
  header: {
    value: 'LINE|none',
    help: 'The line of the header. By default it is looked for.',
    parse: (text) => text !== 'none' && Number(text),
  },
  columns: {
    value: 'A,B,C',
    help: 'The columns of a file that has no header.',
    parse: (text) => text.split(',').map((name) => name.trim()),
  },
  nullValues: {
    name: 'null',
    value: 'TEXT',
    help: 'A cell that stands for a missing value, such as NA. It may be repeated.',
    repeats: true,
    parse: (_, all) => all,
  },
  dateOrder: { value: 'ORDER', help: 'How to read 03/04/2026: dmy, mdy or ymd.' },
  decimalSeparator: { value: 'CHARACTER', help: 'How to read 1,234: a point or a comma.' },
  decimalRounding: { value: 'MODE', help: 'Rounds a value that has more digits than its Decimal: nearest or down.' },
  queryTz: { value: 'ZONE', help: 'The zone of times without an offset, where their column names none.' },
  epoch: { value: 'UNIT', help: 'What a number counts in a column of times, such as seconds or milliseconds.' },
  stringEncoding: { value: 'NAME', help: 'The encoding in which String columns are stored, if it is not UTF-8.' },
  illFormedText: { value: 'MODE', help: 'With replace, stores U+FFFD for half a surrogate pair.' },
  fillShortRows: { help: 'Takes the cells that a row lacks at its end for empty ones.', parse: () => true },
  ignoreUnknownKeys: { help: 'Skips columns that the table does not have.', parse: () => true },
  escapeFormulas: {
    name: 'keep-formulas',
    help: 'In CSV and TSV, keeps an apostrophe that stands before a formula.',
    parse: () => false,
  },
  maxRowLength: { value: 'COUNT', help: 'About the most characters in a row. 16777216 by default.', parse: Number },
  jobId: { value: 'ID', help: 'Lets a rerun under the same id skip the rows that are stored.' },
  batchSize: { value: 'COUNT', help: 'With --job-id, the most rows in a batch.', parse: Number },
  retries: {
    value: 'COUNT',
    help: 'With --job-id, how often a batch is sent again after a temporary fault.',
    parse: Number,
  },
  settings: {
    name: 'setting',
    value: 'NAME=VALUE',
    help: 'A setting for the insert. It may be repeated.',
    repeats: true,
    parse: (_, all) => Object.fromEntries(all.map((assignment) => splitAssignment('setting', assignment))),
  },
  timeoutMs: { value: 'MS', help: 'The most time for importing one file.', parse: Number },
};

const FLAG_NAMES = new Map(
  Object.entries(OPTION_FLAGS).map(([option, { name }]) => [
    option,
    name ?? option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`),
  ]),
);

/** A flag for each option, by its name. */
export const IMPORT_FLAGS: Record<string, Flag> = Object.fromEntries(
  Object.entries(OPTION_FLAGS).map(([option, flag]) => [FLAG_NAMES.get(option)!, flag]),
);

/** The options whose flags were given. */
export function parseImportOptions(call: Call): ImportOptions {
  const entries = Object.entries(OPTION_FLAGS).flatMap(([option, { parse = String }]) => {
    const name = FLAG_NAMES.get(option)!;
    if (!call.has(name)) return [];
    const value = parse(call.flag(name)!, call.all(name));
    checkValue(`--${name}`, value, IMPORT_CHECKS[option as keyof ImportOptions]);
    return [[option, value]];
  });
  return Object.fromEntries(entries);
}

/** The message with each option of `importFile` that it names replaced by the flag for that option. */
export function withFlags(message: string): string {
  const options = [...FLAG_NAMES.keys()].join('|');
  const asFlag = (_: string, option: string, given = ''): string => {
    const value = given === 'false' ? 'none' : given.replace(/^'([\w-]+)'$/, '$1');
    return `--${FLAG_NAMES.get(option)}${value && ` ${value}`}`;
  };
  return message
    .replace(new RegExp(`\\b(${options}): ('[^']*'|\\d+|false)`, 'g'), asFlag)
    .replace(/(?<=(?:set|raise) )(ignoreUnknownKeys|maxRowLength|fillShortRows)()/g, asFlag)
    .replace(/(?:the option |(?<=set ))"columns"/, '--columns');
}

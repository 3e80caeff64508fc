// Days and times as people write them, turned into ISO 8601.
import { parseClock } from '../../columns/index.js';
import type { Spellings } from './spelling.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const TIME = String.raw`(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?\s?(?:([ap])\.?m\.?)?`;
const TIME_ALONE = new RegExp(`^${TIME}$`, 'i');
const DAY_AND_TIME = new RegExp(
  String.raw`^(.{6,24}?)(?:(?:T|,? +(?:at )?)${TIME}\s?(?:(?:UTC|GMT)?([+-]\d\d(?::?\d\d)?)|(Z|UTC|GMT))?)?$`,
  'i',
);
/** Years of two digits below this are in the 2000s. */
const CENTURY_PIVOT = 70;

/** The spellings of a column of days or times. `takesShortYears` is off where `26` is as likely to be 1926 as 2026. */
export function dateSpellings(takesShortYears: boolean, givenOrder: string | undefined): Spellings {
  return {
    option: 'dateOrder',
    choices: ['dmy', 'mdy', 'ymd'],
    isPlain(cell) {
      if (cell.length < 10 || cell.charCodeAt(4) !== 0x2d || cell.charCodeAt(7) !== 0x2d) return false;
      const last = cell.charCodeAt(cell.length - 1);
      const endsPlainly = (last >= 0x30 && last <= 0x39) || last === 0x5a;
      return (
        endsPlainly &&
        (cell.length === 10 ||
          (cell.length >= 16 && cell.charCodeAt(13) === 0x3a && cell.length <= 29 && !cell.includes('T', 11)))
      );
    },
    read(cell, order) {
      const spaced = cell.replace(WEEKDAY, '').replace(/^(\d{8})T?(\d\d)(\d\d)(\d\d)(Z?)$/, '$1 $2:$3:$4$5');
      const [, dayText, ...time] = DAY_AND_TIME.exec(spaced) ?? [];
      const [year, month, day] = (dayText && splitDay(dayText, order, givenOrder)) || [];
      if (!year || (year.length !== 4 && (year.length !== 2 || !takesShortYears))) return undefined;
      const fullYear = year.length === 4 ? year : (Number(year) < CENTURY_PIVOT ? '20' : '19') + year;
      const clock = time[0] ? ` ${to24Hours(time)}${time[5] ?? (time[6] ? 'Z' : '')}` : '';
      const text = `${fullYear}-${month!.padStart(2, '0')}-${day!.padStart(2, '0')}${clock}`;
      return parseClock(text) && text;
    },
    // A date with points, such as 03.04.2026, is taken as day first, since no country writes the month first that way.
    usual: (cell) => (/^\d\d?\. ?\d/.test(cell) ? 'dmy' : undefined),
  };
}

/** A time of day such as `3:05 PM` on the 24-hour clock. Other text is given back. */
export function timeOfDay(cell: string): string {
  const [, ...time] = TIME_ALONE.exec(cell) ?? [];
  return (time[4] && to24Hours(time)) || cell;
}

function to24Hours([hours, minutes, seconds = '00', fraction = '', half]: (string | undefined)[]): string | undefined {
  if (half && Number(hours) > 12) return undefined;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  return `${String(hour).padStart(2, '0')}:${minutes}:${seconds}${fraction.replace(',', '.')}`;
}

/** The year, month and day. The order matters only where the text does not show it. */
function splitDay(text: string, order: string, givenOrder: string | undefined): string[] | undefined {
  const compact = /^(\d{4})(\d\d)(\d\d)$/.exec(text) ?? /^(\d{4})年(\d\d?)月(\d\d?)日$/.exec(text);
  if (compact) return compact.slice(1);
  const parts = text
    .replace(/(?<=\d)(st|nd|rd|th)\b/i, '')
    .replace(/\.$/, '')
    .split(/[-/.,] ?| /);
  if (parts.length !== 3) return undefined;
  const named = parts.findIndex((part) => /^[a-z]{3,}$/i.test(part));
  if (named >= 0) parts[named] = String(MONTHS.findIndex((month) => month.startsWith(parts[named]!.toLowerCase())) + 1);
  if (named === 2 || !parts.every((part) => /^\d+$/.test(part))) return undefined;
  let shown = order;
  if (parts[0]!.length === 4) shown = 'ymd';
  else if (named === 0) shown = 'mdy';
  // In 26-Mar-05 the year comes first only if the user says so.
  else if (named === 1) shown = givenOrder === 'ymd' && parts[2]!.length === 2 ? 'ymd' : 'dmy';
  return [...'ymd'].map((letter) => parts[shown.indexOf(letter)]!);
}

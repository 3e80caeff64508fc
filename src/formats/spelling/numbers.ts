// Numbers with thousands separators, decimal commas and the signs of accountants.
import { scaleDecimalText } from '../../columns/index.js';
import type { Spellings } from './spelling.js';

/** Groups of three, or of two before the last as in India. Spaces and apostrophes group under either choice. */
function pattern(point: string, group: string): RegExp {
  const grouped = (mark: string): string => `[1-9]\\d{0,2}(?:${mark}\\d{3})+|[1-9]\\d?(?:${mark}\\d\\d)+${mark}\\d{3}`;
  const whole = `\\d*|${grouped(group)}|${grouped("[ '\u2019\u00a0\u202f\u2009]")}`;
  return new RegExp(`^([-+]?)(?=${point}?\\d)(${whole})(?:${point}(\\d*))?(e[-+]?\\d{1,4})?$`, 'i');
}

const PATTERNS: Record<string, RegExp> = { '.': pattern('\\.', ','), ',': pattern(',', '\\.') };

/** The spellings of a column of numbers, in a file with this delimiter. `isAlone` says that the file has no other column. */
export function numberSpellings(isInteger: boolean, delimiter: string = ',', isAlone: boolean = false): Spellings {
  return {
    option: 'decimalSeparator',
    choices: ['.', ','],
    isPlain: (cell) => isDigits(cell, false),
    read(cell, separator) {
      const text = separator === '.' && isDigits(cell, true) ? cell : withPoint(cell, separator);
      return isInteger && text !== undefined ? String(scaleDecimalText(text, 0) ?? text) : text;
    },
    // Programs write 1.250 with a decimal point, so that is assumed unless the delimiter hints at decimal commas: a
    // semicolon, or for integers anything but a comma.
    usual(cell) {
      // With one column, only the quotes round "1,250" show that the delimiter is a comma.
      if (isInteger) return delimiter === ',' && (!isAlone || cell.includes(',')) ? '.' : undefined;
      return delimiter !== ';' && cell.includes('.') ? '.' : undefined;
    },
  };
}

function withPoint(cell: string, separator: string): string | undefined {
  const signed = cell.replace(/^\u2212/, '-').replace(/^\(([^-+].*)\)$|^([^-+].*)-$/, '-$1$2');
  const match = PATTERNS[separator]!.exec(signed);
  if (!match) return undefined;
  const [, sign, whole, fraction, exponent = ''] = match;
  return `${sign === '-' ? sign : ''}${whole!.replace(/\D/g, '') || 0}${fraction ? `.${fraction}` : ''}${exponent}`;
}

/** Whether the text is digits, after any minus sign, and with at most one point between them if that is allowed. */
function isDigits(text: string, allowsPoint: boolean): boolean {
  const first = text.charCodeAt(0) === 0x2d ? 1 : 0;
  for (let at = first; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= 0x30 && code <= 0x39) continue;
    if (code !== 0x2e || !allowsPoint || at === first || at === text.length - 1) return false;
    allowsPoint = false;
  }
  return text.length > first;
}

// A spreadsheet runs a cell that begins like a formula. An apostrophe in front keeps it text. Text that already looks
// guarded gets one more, so that removing one always gives the original.

/** Also after blanks, and in the full-width forms. */
const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** {@link guard}, or a function that calls it. */
export type Guard = (text: string) => string;

/** The text as it is written to CSV or TSV. */
export function guard(text: string): string {
  const first = text.charCodeAt(0);
  const isLetter = first > 0x40 && first < 0x7f;
  return !isLetter && FORMULA.test(text) ? `'${text}` : text;
}

/** The reverse of {@link guard}. */
export function unguard(text: string): string {
  return isGuarded(text) ? text.slice(1) : text;
}

/** Whether the text is a formula with an apostrophe before it. */
export function isGuarded(text: string): boolean {
  return text.charCodeAt(0) === 0x27 && FORMULA.test(text);
}

/** Whether {@link guard} would have changed this cell, had it been text. Negative numbers and times get no guard. */
export function isUnguarded(cell: string): boolean {
  return !cell.startsWith("'") && guard(cell) !== cell && !/^-(?:\d[\d.:e+TZ -]*|inf|nan)$/.test(cell);
}

// Tab-separated files come in two kinds. Databases write `\t`, `\\` and `\N`, and never quote. Spreadsheets quote as in CSV,
// and their backslashes are plain text. The two read alike until the first backslash or quoted cell, which decides.
import type { TextSource } from '../text-source.js';
import type { CellSyntax } from './split.js';

const SIGN = /\\|(?:^|[\t\r\n])"/;
/** `\N` counts only as a whole cell, or doubled as in an export. Elsewhere it would vanish from `CORP\Nick`. */
const KNOWN_ESCAPES = /\\(?:[0abfnrtv'"\\\t\n]|x[\da-fA-F]{2}|u[\da-fA-F]{4})|(?<![^\t\r\n])(?:\\N){1,2}(?![^\t\r\n])/g;
/** A cell in quotes that holds something for which a spreadsheet would add them. */
const NEEDED_QUOTES = /(?:^|[\t\n])"[^"]*(?:""|[\t\n])[^"]*(?:""[^"]*)*"(?=[\t\r\n]|$)/;
/** `C:\new` and `"a, b"` make sense in both. */
const AMBIGUOUS = /(?:^|[\t\n])(?:[a-zA-Z]:\\[^\\]|"[^"\t\n]*,[^"\t\n]*"(?=[\t\n]|$))/;
const ADVICE =
  "Set quoting: 'quotes' for a file from a spreadsheet, or quoting: 'backslashes' for one from a database.";

/** The quoting that the text at hand shows. Nothing while it reads the same in both. */
export function detectQuoting(source: TextSource): CellSyntax['quoting'] | undefined {
  const text = wholeLines(source);
  if (!SIGN.test(text)) return undefined;
  if (hasPlainBackslash(text) || (source.line === 1 && text.startsWith('"'))) return 'quotes';
  if (/(?:^|[\t\n])\\N|\\['"]/.test(text)) return 'backslashes';
  // Stray quotes in a database's text can look like one cell that holds the rows between them.
  const spanning = /(?:^|[\t\n])"[^"]*\n[^"]*\t[^"]*"(?=[\t\r\n]|$)/.exec(text);
  if (spanning && hasEqualLines(text))
    throw errorAt(source, spanning, 'A quoted cell holds lines that look like rows.');
  if (text.includes('\r') || NEEDED_QUOTES.test(text)) return 'quotes';
  const ambiguous = AMBIGUOUS.exec(text);
  if (!ambiguous) return 'backslashes';
  throw errorAt(source, ambiguous, `A cell that begins ${ambiguous[0].trim()} can be read in two ways.`);
}

/** Throws if a file that was taken for a database's turns out not to be. */
export function checkEscapes(source: TextSource): void {
  const text = wholeLines(source);
  if (!hasPlainBackslash(text)) return;
  const line = source.line + text.split('\n').findIndex(hasPlainBackslash);
  throw source.error(
    `This line has a backslash that is not an escape, though earlier ones looked like escapes. ${ADVICE}`,
    line,
  );
}

/** The error for a cell that was matched together with the tab or line feed before it. */
function errorAt(source: TextSource, { input, index }: RegExpExecArray, problem: string): Error {
  return source.error(`${problem} ${ADVICE}`, source.line + input.slice(0, index + 1).split('\n').length - 1);
}

/** Whether all lines have the same number of tabs. */
function hasEqualLines(text: string): boolean {
  const lines = text.replace(/\r?\n$/, '').split('\n');
  return new Set(lines.map((line) => line.split('\t').length)).size === 1;
}

function hasPlainBackslash(text: string): boolean {
  return text.includes('\\') && text.replace(KNOWN_ESCAPES, '').includes('\\');
}

function wholeLines({ text, isLast }: TextSource): string {
  return isLast ? text : text.slice(0, Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1);
}

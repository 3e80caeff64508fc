// What an import has decided, in words.
import { show } from '../../errors/index.js';
import type { ReadReport } from '../../formats/index.js';
import { countOf } from '../progress-bar.js';

/** A line for the layout of the file, and one for each guess. Options are named as `importFile` has them. */
export function describeReading(file: string, { encoding, layout, spellings, removedGuards }: ReadReport): string[] {
  const lines: string[] = [];
  if (layout) {
    const { delimiter, headerLine, hasRowNames, skippedLines } = layout;
    const header = headerLine === undefined ? 'no header' : `the header on line ${headerLine}`;
    lines.push(`Read ${file} as ${encoding}, with the delimiter ${show(delimiter)} and ${header}.`);
    if (hasRowNames)
      lines.push('The header is one cell short, so the first cell of each row was taken for its name, as R writes it.');
    if (skippedLines.length > 0)
      lines.push(`Skipped ${skippedLines.length === 1 ? 'line' : 'lines'} ${listRanges(skippedLines)}.`);
  }
  for (const { column, cell, meaning, option } of spellings) {
    const choice = option ? ` (${option[0]}: ${show(option[1])})` : '';
    lines.push(`In the column ${JSON.stringify(column)}, read ${show(cell)} as ${meaning}${choice}.`);
  }
  if (removedGuards > 0)
    lines.push(
      `Removed the apostrophe before a formula from ${countOf(removedGuards, 'cell')}. To keep it, pass --keep-formulas.`,
    );
  return lines;
}

/** Such as `1 to 3, 5`. */
function listRanges(numbers: readonly number[]): string {
  const ranges: [number, number][] = [];
  for (const number of numbers) {
    if (ranges.at(-1)?.[1] === number - 1) ranges.at(-1)![1] = number;
    else ranges.push([number, number]);
  }
  return ranges.map(([first, last]) => (first === last ? first : `${first} to ${last}`)).join(', ');
}

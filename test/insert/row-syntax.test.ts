// The shortcut to a cut must lead to the same row ends as reading from the start, which the tests of `insertRaw` judge.
import { expect, test } from 'vitest';
import { csvSyntax, ESCAPED_LINES, JSON_ROWS } from '../../src/insert/row-syntax.js';
import { seededRandom } from '../support/random.js';

const random = seededRandom(1);
const text = (parts) => Array.from({ length: random(5) }, () => parts[random(parts.length)]).join('');
const csvCell = () => (random(2) ? `"${text(['a', '""', ',', '\n', ' '])}"` : `x${text(['a', '"', ' '])}`);

test.each([
  ['CSV', csvSyntax(() => undefined), () => `${csvCell()},${csvCell()}\n`],
  ['TSV', ESCAPED_LINES, () => `${text(['a', '\\\\', '\\\n', '\t'])}\n`],
  ['JSON lines', JSON_ROWS, () => `{"k":["${text(['a', '}\n{', '\\"', '\\\\'])}",{"n":1}]}\n`],
])('in %s, a row end that is found from a safe place is a real one', (_, syntax, makeRow) => {
  const rows = Array.from({ length: 2000 }, makeRow);
  const bytes = Buffer.from(rows.join(''));
  let total = 0;
  const ends = new Set(rows.map((row) => (total += row.length)));
  const places = Array.from({ length: total - 200 }, (_, end) => syntax.lastSafePlace(bytes.subarray(0, end + 100)));
  const found = new Set(places.filter((at) => at >= 0).map((at) => syntax.rowEnd(bytes, at)));
  expect([...found].filter((end) => !ends.has(end))).toEqual([]);
  expect(found.size).toBeGreaterThan(500);
});

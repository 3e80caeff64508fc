// The shortcut to a cut must lead to the same row ends as reading from the start, which the tests of `insertRaw` judge.
import { expect, test } from 'vitest';
import { createRowSplitter } from '../../src/insert/row-splitter.js';
import { csvSyntax, ESCAPED_LINES, JSON_ROWS } from '../../src/insert/row-syntax.js';
import { seededRandom } from '../support/random.js';
import { useServer } from '../support/server.js';

const server = useServer();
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

test.each([
  ['spaces before a quote', 'CSV', ' \t"a\nb", "c"\n', {}],
  ['LF and then CR', 'CSV', 'a,"b\n"\n\r', {}],
  ['single quotes', 'CSV', "'a\nb','c'\n", { format_csv_allow_single_quotes: '1' }],
  ['no double quotes', 'CSV', '"a,b\n', { format_csv_allow_double_quotes: '0' }],
  ['only doubled quotes', 'CSV', '"\n""",""\n', {}],
  ['an escaped line break', 'TSV', 'a\\\nb\tc\n', {}],
])(
  'with %s, the pieces of a stream that comes byte by byte have the rows of the whole',
  async (_, family, row, settings) => {
    const format = `${family}WithNames`;
    const bytes = Buffer.from(`\uFEFF${family === 'CSV' ? 'x,y' : 'x\ty'}\n${row.repeat(20)}`);
    const splitter = createRowSplitter(
      format,
      (name) => settings[name],
      async () => ['x', 'y'],
    );
    let cut;
    for (let length = 1; cut === undefined && length <= bytes.length; length++)
      cut = await splitter.findCut(bytes.subarray(0, length), Math.min(length, 30));
    const pieces = [
      bytes.subarray(0, cut),
      Buffer.concat([bytes.subarray(0, splitter.prefixBytes), bytes.subarray(cut)]),
    ];
    const read = (data) =>
      server.lines(
        `SELECT * FROM format(${format}, 'x String, y String', unhex('${data.toString('hex')}')) FORMAT TSV`,
        settings,
      );
    const [whole, first, rest] = await Promise.all([bytes, ...pieces].map(read));
    expect([[...first, ...rest], whole.length]).toEqual([whole, 20]);
  },
);

// Random tables in random dialects. Each import gives that table or a clear error, and accounts for every line.
import { expect, test } from 'vitest';
import { useFolder } from '../support/files.js';
import { runImport } from '../support/import-command.js';
import { seededRandom } from '../support/random.js';
import { useServer } from '../support/server.js';

const SEEDS = Number(process.env.SEEDS ?? 200);
const server = useServer();
const file = useFolder();

const WORDS = [
  'Ada',
  'Oslo',
  'größe',
  'Action|Comedy|Crime',
  'a;b',
  'Smith, John',
  'x,y',
  'say "hi"',
  'two\nlines',
  'tab\there',
  '12 apples',
];
const TITLES = [
  'Sales report',
  'Sales, November 2025',
  '# exported by a script',
  'Source: census; table 7',
  'Printed on 2025-12-01',
];

function randomFile(below) {
  const random = () => below(2 ** 20) / 2 ** 20;
  const pick = (items) => items[below(items.length)];
  const upTo = (most) => below(most + 1);
  const delimiter = pick([',', ',', ';', '\t', '|']);
  const point = delimiter === ';' ? pick(['.', ',']) : '.';
  /** Each gives a cell, and the server's text of its value. */
  const kinds = {
    integer: () => Array(2).fill(String(upTo(999) - 200)),
    decimal: (whole = upTo(999), cents = `${upTo(9)}${1 + upTo(8)}`) => [
      `${whole}${point}${cents}`,
      `${whole}.${cents}`,
    ],
    day: () => Array(2).fill(`20${10 + upTo(19)}-0${1 + upTo(8)}-${10 + upTo(18)}`),
    text: () => Array(2).fill(pick(WORDS)),
  };
  const columns = [
    pick(['integer', 'decimal', 'day']),
    ...Array.from({ length: 1 + upTo(4) }, () => pick(Object.keys(kinds))),
  ].sort(() => random() - 0.5);
  const rows = Array.from({ length: 2 + upTo(pick([3, 40])) }, (_, row) =>
    columns.map((kind, column) => (row > 1 && column > 0 && random() < 0.1 ? ['', null] : kinds[kind]())),
  );
  const quotesAll = random() < 0.2;
  const spell = (cells) =>
    cells
      .map((cell) =>
        cell && (quotesAll || cell.includes(delimiter) || /["\n]/.test(cell))
          ? `"${cell.replaceAll('"', '""')}"`
          : cell,
      )
      .join(delimiter);
  const names = random() < 0.8 ? columns.map((kind, index) => `${kind} ${index}`) : undefined;

  const parts = [];
  const isPadded = random() < 0.5;
  const titles = Array.from({ length: names && random() < 0.4 ? 1 + upTo(2) : 0 }, () => pick(TITLES));
  for (const title of titles)
    parts.push(['title', isPadded ? spell(columns.map((_, index) => (index ? '' : title))) : title]);
  if (titles.length > 0 && random() < 0.6) parts.push(['blank', '']);
  if (names) parts.push(['header', spell(names)]);
  rows.forEach((row, index) => {
    parts.push(['row', spell(row.map(([cell]) => cell))]);
    if (random() < 0.04) parts.push(['blank', pick(['', delimiter.repeat(columns.length - 1)])]);
    if (index > 1 && random() < 0.04) parts.push(['bad', pick(['17', spell([...row.map(([cell]) => cell), 'extra'])])]);
  });
  if (random() < 0.2) parts.push(['bad', 'End of report']);

  const lines = { title: [], blank: [], header: [], row: [], bad: [] };
  let line = 1;
  for (const [kind, text] of parts) {
    lines[kind].push(line);
    line += text.split('\n').length;
  }
  const content = parts.map(([, text]) => text).join(pick(['\n', '\r\n'])) + pick(['', '\n']);
  return {
    content,
    lines,
    names: names ?? columns.map((_, index) => `column_${index + 1}`),
    rows: rows.map((row) => row.map(([, value]) => value)),
  };
}

/** What the command has said of the lines. */
function parseReport(said) {
  const skipped = (/^Skipped lines? (.*)\.$/m.exec(said)?.[1].split(', ') ?? []).flatMap((range) => {
    const [first, last = first] = range.split(' to ').map(Number);
    return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  });
  const numbers = (pattern) => [...said.matchAll(pattern)].map(([, number]) => Number(number));
  return {
    title: skipped,
    header: numbers(/the header on line (\d+)/g),
    bad: numbers(/^In .*, line (\d+)/gm),
    rows: numbers(/Imported (\d+)/g)[0],
  };
}

test(
  'each file gives its table or an error that names a flag, and its lines add up',
  { timeout: 60_000 + SEEDS * 200 },
  async () => {
    const wrong = [];
    let refused = 0;
    for (let seed = 1; seed <= SEEDS; seed++) {
      const { content, lines, names, rows } = randomFile(seededRandom(seed));
      await server.text('DROP TABLE IF EXISTS t SYNC');
      const { said, error } = await runImport(server.client, [
        file('in.csv', content),
        't',
        '--create',
        '--skip-bad-rows',
      ]);
      try {
        if (error) {
          expect(error.message).toMatch(/ --\w+/);
          refused++;
          continue;
        }
        expect(parseReport(said)).toEqual({
          title: lines.title,
          header: lines.header,
          bad: lines.bad,
          rows: rows.length,
        });
        const stored = JSON.parse(await server.text('SELECT * APPLY x -> toString(x) FROM t FORMAT JSONCompact')).data;
        expect([
          await server.lines("SELECT name FROM system.columns WHERE database = currentDatabase() AND table = 't'"),
          stored,
        ]).toEqual([names, rows]);
      } catch {
        wrong.push(`Seed ${seed}: ${JSON.stringify(content.slice(0, 200))} ${error?.message ?? said.slice(0, 400)}`);
      }
    }
    expect(wrong.slice(0, 15).join('\n')).toBe('');
    expect(refused).toBeLessThan(SEEDS * 0.02);
  },
);

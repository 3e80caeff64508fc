// npm run bench -- [--rounds 5] [--write] [pattern...]
// A pattern picks suites by name. The latest result of each suite is kept for each version of Node. --write puts them into
// the docs, with this version's in full.
import assert from 'node:assert';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { Arena } from './arena.js';
import { floorChart, markdown, speedChart } from './report.js';
import type { Results } from './results.js';
import { SUITES } from './suites.js';

const PAGE = 'docs/performance.md';
const KEPT = 'node_modules/.cache/bench/by-version.json';
const [NODE] = process.versions.node.split('.') as [string];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' }, write: { type: 'boolean' } },
});
const rounds = Number(values.rounds);
const names = Object.keys(SUITES).filter(
  (name) => positionals.length === 0 || positionals.some((pattern) => new RegExp(pattern).test(name)),
);
if (names.length === 0) throw new Error(`No suite matches. There are: ${Object.keys(SUITES).join(', ')}`);
if (!(rounds >= 1)) throw new Error('--rounds takes a number.');

const arena = await Arena.open(rounds);
const serverVersion = await arena.text('SELECT version()');
const kept: Record<string, Record<string, Results>> = existsSync(KEPT) ? JSON.parse(readFileSync(KEPT, 'utf8')) : {};
const own = (kept[NODE] ??= {});
try {
  for (const [index, name] of names.entries()) {
    console.error(`[${index + 1}/${names.length}] ${name}`);
    await SUITES[name]!(arena, (own[name] = { speeds: [], notes: [] }));
    writeFileSync(KEPT, JSON.stringify(kept));
  }
} finally {
  await arena.close();
}

function join(all: Results[]): Results {
  return { speeds: all.flatMap((one) => one.speeds), notes: all.flatMap((one) => one.notes) };
}

const peerVersion = JSON.parse(readFileSync('node_modules/@clickhouse/client/package.json', 'utf8')).version;
const setting =
  `These are medians of ${rounds} runs on Node ${process.versions.node}, with ClickHouse ${serverVersion} and \`@clickhouse/client\` ${peerVersion}. ` +
  `Client and server shared ${availableParallelism()} cores of ${cpus()[0]!.model.trim()} and ${Math.round(totalmem() / 2 ** 30)} GB.`;
const tidy = async (text: string): Promise<string> =>
  format(text, { ...(await resolveConfig(PAGE)), parser: 'markdown' });
console.log(await tidy(`${setting}\n\n${markdown(join(names.map((name) => own[name]!)), [], true)}`));
if (values.write) {
  const results = join(
    Object.keys(SUITES).map((name) => own[name] ?? assert.fail(`The suite ${name} has not been run.`)),
  );
  const elsewhere = Object.entries(kept).flatMap(([version, suites]): [string, Results][] =>
    version === NODE ? [] : [[version, join(Object.values(suites))]],
  );
  const figures = `\n\n${setting}\n\n${markdown(results, elsewhere, false)}\n`;
  writeFileSync(
    PAGE,
    await tidy(readFileSync(PAGE, 'utf8').replace(/(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/, figures)),
  );
  writeFileSync('docs/speed.svg', speedChart(results));
  writeFileSync('docs/floors.svg', floorChart(results));
}

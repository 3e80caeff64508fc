// npm run bench -- [--rounds 5] [--write] [pattern...]
// A pattern picks suites by name. The latest result of each suite is kept, and --write puts them all into the docs.
import assert from 'node:assert';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { Arena } from './arena.js';
import { chart, markdown } from './report.js';
import { type Results, SUITES } from './suites.js';

const PAGE = 'docs/performance.md';
const KEPT = 'node_modules/.cache/bench/results.json';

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
const version = await arena.text('SELECT version()');
const kept: Record<string, Results> = existsSync(KEPT) ? JSON.parse(readFileSync(KEPT, 'utf8')) : {};
for (const [index, name] of names.entries()) {
  console.error(`[${index + 1}/${names.length}] ${name}`);
  await SUITES[name]!(arena, (kept[name] = { loopback: [], slowLink: [], figures: [] }));
  writeFileSync(KEPT, JSON.stringify(kept));
}
await arena.close();

function collectResults(suites: string[]): Results {
  const all = suites.map((name) => kept[name] ?? assert.fail(`The suite ${name} has not been run.`));
  return {
    loopback: all.flatMap((one) => one.loopback),
    slowLink: all.flatMap((one) => one.slowLink),
    figures: all.flatMap((one) => one.figures),
  };
}

const tidy = async (text: string): Promise<string> =>
  format(text, { ...(await resolveConfig(PAGE)), parser: 'markdown' });
console.log(await tidy(markdown(collectResults(names), version, rounds, true)));
if (values.write) {
  const results = collectResults(Object.keys(SUITES));
  const report = markdown(results, version, rounds, false);
  writeFileSync(
    PAGE,
    await tidy(
      readFileSync(PAGE, 'utf8').replace(/(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/, `\n\n${report}\n`),
    ),
  );
  writeFileSync('docs/speed.svg', chart(results.loopback));
}

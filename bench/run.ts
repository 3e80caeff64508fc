// npm run bench -- [--rounds 5] [--write] [pattern...]
// A pattern picks suites by name. --write puts the results of a full run into the docs.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { Arena } from './arena.js';
import { chart, markdown } from './report.js';
import { type Results, SUITES } from './suites.js';

const PAGE = 'docs/performance.md';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' }, write: { type: 'boolean' } },
});
const rounds = Number(values.rounds);
const names = Object.keys(SUITES).filter(
  (name) => positionals.length === 0 || positionals.some((pattern) => new RegExp(pattern).test(name)),
);
if (names.length === 0) throw new Error(`No suite matches. There are: ${Object.keys(SUITES).join(', ')}`);
if (!(rounds >= 1) || (values.write && positionals.length > 0))
  throw new Error('--rounds takes a number, and --write a full run.');

const arena = await Arena.open(rounds);
const results: Results = { loopback: [], slowLink: [], figures: [] };
for (const [index, name] of names.entries()) {
  console.error(`[${index + 1}/${names.length}] ${name}`);
  await SUITES[name]!(arena, results);
}
const report = markdown(results, await arena.text('SELECT version()'), rounds);
await arena.close();

const tidy = async (text: string): Promise<string> =>
  format(text, { ...(await resolveConfig(PAGE)), parser: 'markdown' });
console.log(await tidy(report));
if (values.write) {
  writeFileSync(
    PAGE,
    await tidy(
      readFileSync(PAGE, 'utf8').replace(/(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/, `\n\n${report}\n`),
    ),
  );
  writeFileSync('docs/speed.svg', chart(results.loopback));
}

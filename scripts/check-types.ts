// Type-checks what users will write against the built package: each snippet of the manual, the examples, the type tests.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';

/** The names that snippets may use without declaring them. */
const GLOBALS = `
  declare const client: import('clickhouse-native').Client;
  declare const pool: import('clickhouse-native').Pool;
  declare const url: string;
  declare const signal: AbortSignal;
  declare const rows: Record<string, unknown>[];`;

const filesIn = (folder: string, ending: string): string[] =>
  readdirSync(folder).flatMap((name) => (name.endsWith(ending) ? [`${folder}/${name}`] : []));

const snippets = new Map([
  [resolve('globals.d.ts'), GLOBALS],
  // The generated file that snippets import.
  [resolve('docs/db.ts'), readFileSync('examples/typed/db.generated.ts', 'utf8')],
]);
for (const page of ['README.md', ...filesIn('docs', '.md')]) {
  const text = readFileSync(page, 'utf8');
  for (const match of text.matchAll(/^```ts\n([^]*?)^```/gm)) {
    // Blank lines in front keep an error's line number that of the page.
    const line = text.slice(0, match.index).split('\n').length;
    snippets.set(resolve(`${page}.${line}.mts`), `${'\n'.repeat(line)}${match[1]}`);
  }
}

const official = readFileSync('test/types/official-program.ts', 'utf8');
snippets.set(
  resolve('test/types/switched-program.mts'),
  official.replace("'@clickhouse/client'", "'clickhouse-native/compat'"),
);

const options: ts.CompilerOptions = {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.esnext.d.ts'],
  types: ['node'],
  strict: true,
  skipLibCheck: true,
};
const host = ts.createCompilerHost(options);
host.readFile = (path) => snippets.get(path) ?? ts.sys.readFile(path);
host.fileExists = (path) => snippets.has(path) || ts.sys.fileExists(path);
const program = ts.createProgram(
  [
    ...snippets.keys(),
    ...filesIn('examples', '.ts'),
    ...filesIn('examples/typed', '.ts'),
    ...filesIn('test/types', '.ts'),
  ],
  options,
  host,
);
const problems = ts.getPreEmitDiagnostics(program);
console.log(
  problems.length > 0
    ? ts.formatDiagnostics(problems, host)
    : `${snippets.size - 3} snippets, the examples and the type tests compile.`,
);
process.exitCode = problems.length > 0 ? 1 : 0;

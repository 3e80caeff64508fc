import { mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Client, listTables, type Queryable } from '../../client/index.js';
import { startServer } from '../../embedded/index.js';
import { UsageError } from '../../errors/index.js';
import { run } from '../../etl/index.js';
import { checkValue, is } from '../../runtime/index.js';
import type { Call, Command } from '../command.js';
import { say } from '../terminal.js';
import { generate } from './generate.js';
import { describeQueries } from './queries.js';

const MAX_DIFFERENCES = 60;

/** `clickhouse-native types`. */
export const typesCommand: Command = {
  summary: 'Writes TypeScript types for the tables of a database, and a typed function for each .sql file.',
  args: [],
  flags: {
    out: { value: 'FILE', help: 'The file to write.' },
    queries: { value: 'DIR', help: 'A folder in which each NAME.sql becomes a function NAME.' },
    schema: {
      value: 'PATH',
      help: 'Runs this script, or the .sql files of this folder in order, on an embedded server, in place of asking the one at --url.',
    },
    database: {
      value: 'NAME',
      help: 'Adds the tables of another database, as NAME.table. It may be repeated.',
      repeats: true,
    },
    decode: { value: 'json', help: "Gives the types of values that are read with decode: 'json'." },
    check: { help: 'Writes nothing, and fails with the differences if the file is out of date.' },
  },
  example: '--out src/db.ts --schema schema.sql --queries queries',

  async run(call) {
    const [out, schema] = [call.flag('out'), call.flag('schema')];
    if (!out) throw new UsageError('Name the file to write: --out FILE');
    if (schema && call.has('url')) throw new UsageError('Give --schema or --url, not both.');
    if (call.has('decode')) checkValue('--decode', call.flag('decode'), is.oneOf('json'));
    const text = await (schema
      ? withSchema(schema, call, (db) => generateSource(db, call))
      : generateSource(call.client(), call));
    // Git may have changed the line ends.
    const before = (await readFile(out, 'utf8').catch(() => undefined))?.replaceAll('\r\n', '\n');
    if (before === text) return say(`${out} is up to date.`);
    if (call.has('check'))
      throw new UsageError(
        before === undefined
          ? `${out} does not exist. Run this without --check.`
          : `${out} is out of date. Run this without --check.\n${differences(before, text)}`,
      );
    await mkdir(dirname(out), { recursive: true });
    await writeFile(out, text);
    say(`Wrote ${out}.`);
  },
};

async function generateSource(db: Queryable, { flag, all, signal }: Call): Promise<string> {
  const tables = (await listTables(db, undefined, { signal })).map((table) => ({ ...table, key: table.name }));
  for (const database of new Set(all('database').sort())) {
    const others = await listTables(db, database, { signal });
    if (others.length === 0) throw new UsageError(`The database ${database} has no table that this user can see.`);
    tables.push(...others.map((table) => ({ ...table, key: `${database}.${table.name}` })));
  }
  const folder = flag('queries');
  if (tables.length === 0 && folder === undefined)
    throw new UsageError(
      'The database has no table that this user can see. Name another in the URL, with USE in the schema, or with --database.',
    );
  const queries = folder === undefined ? [] : await describeQueries(db, folder, signal);
  // A view that takes parameters has no columns of its own.
  return generate(
    tables.filter(({ columns }) => columns.length > 0),
    queries,
    flag('decode') === 'json',
  );
}

async function withSchema<T>(path: string, { signal }: Call, work: (db: Queryable) => Promise<T>): Promise<T> {
  const scripts = await readScripts(path);
  const server = await startServer();
  const client = new Client(server.url);
  try {
    for (const [file, script] of scripts) {
      await run(client, script, null, { signal }).catch((cause: Error) => {
        throw new UsageError(`${file}: ${cause.message}`, { cause });
      });
    }
    return await work(client);
  } finally {
    await client.close();
    await server.stop();
  }
}

/** The script at a path, or those of a folder of migrations: `2_a.sql` comes before `10_b.sql`, and `*.down.sql` is left out. */
async function readScripts(path: string): Promise<[file: string, script: string][]> {
  try {
    const names = (await stat(path)).isDirectory() ? await readdir(path) : undefined;
    const files = names
      ?.filter((name) => /(?<!\.down)\.sql$/i.test(name))
      .sort(new Intl.Collator('en', { numeric: true }).compare)
      .map((name) => join(path, name));
    if (files?.length === 0) throw new UsageError(`The folder ${path} has no .sql file.`);
    return await Promise.all(
      (files ?? [path]).map(async (file) => [file, (await readFile(file, 'utf8')).replace(/^\uFEFF/, '')]),
    );
  } catch (cause) {
    if (cause instanceof UsageError) throw cause;
    throw new UsageError(`Cannot read ${path} (${(cause as NodeJS.ErrnoException).code}).`, { cause });
  }
}

/** The lines that only one of the texts has, each below the name of its declaration. */
function differences(before: string, after: string): string {
  const splitLines = (text: string): string[] => {
    let owner = '';
    return text.split('\n').map((line) => {
      owner = /^(?:export )?(?:interface|function|const|type) ([^\s(<]+)/.exec(line)?.[1] ?? owner;
      return /^\s/.test(line) ? `${owner}: ${line.trim()}` : line;
    });
  };
  const [old, current] = [new Set(splitLines(before)), new Set(splitLines(after))];
  const lines = [
    ...[...old].flatMap((line) => (current.has(line) ? [] : `- ${line}`)),
    ...[...current].flatMap((line) => (old.has(line) ? [] : `+ ${line}`)),
  ];
  const more = lines.length > MAX_DIFFERENCES ? [`and ${lines.length - MAX_DIFFERENCES} more lines`] : [];
  return [...lines.slice(0, MAX_DIFFERENCES), ...more].join('\n') || 'Only the order or the spacing of lines differs.';
}

// Runs the snippets of the manual as they are written, but for their addresses, paths, database and one count of rows.
import { EventEmitter } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Server, Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import ts from 'typescript';
import { expect, onTestFinished, test, vi } from 'vitest';
import { useServer } from '../support/server.js';
import { FILES, NOT_RUN, PLACES, TABLES } from './manual-fixtures.js';

const server = useServer();
const root = process.cwd();
const pages = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? [`docs/${name}`] : []))];
const snippets = pages.flatMap(snippetsOf);

function snippetsOf(page) {
  const text = readFileSync(page, 'utf8');
  const found = [];
  let place = page;
  for (const match of text.matchAll(/^#+ (?<heading>.*)|^```(?<language>\w*)\n(?<code>[^]*?)^```/gm)) {
    const { heading, language, code } = match.groups;
    if (heading) place = `${page}: ${heading}`;
    else if (language === 'ts' || language === 'typescript')
      found.push({ place, code, line: text.slice(0, match.index).split('\n').length });
  }
  return found;
}

/** Puts the tests' server, database and folder in the place of the examples, and shortens ten million rows. */
function localize(code, folder) {
  const { url, port, database } = server;
  return code
    .replace(/clickhouses?:\/\/[^'?]*/g, url)
    .replace(/http:\/\/localhost:8123/g, url)
    .replace(/http:\/\/localhost:\d+/g, server.httpUrl)
    .replace(/native_port: \d+/g, `native_port: ${port}`)
    .replace(/host: '[^']*'/g, `host: '127.0.0.1', port: ${port}`)
    .replace(/'[\w-]+:9000'/g, `'127.0.0.1:${port}'`)
    .replace(/\.listen\(\d+\)/g, ".listen(0, '127.0.0.1')")
    .replace('10_000_000', '100_000')
    .replace(/\bshop\b/g, database)
    .replace(/'\/(?:var|run)\/[^']*\/([^'/]+)'/g, (_, name) => JSON.stringify(join(folder, name)));
}

/** Refuses, and records, each connection to another address and each fixed port. */
function guardNetwork() {
  const refused = [];
  const guard = (prototype, method, isAllowed) => {
    const original = prototype[method];
    const spy = vi.spyOn(prototype, method).mockImplementation(function (...args) {
      // `net.connect` passes its arguments on as one array.
      const [target, host] = args.flat();
      if (isAllowed(target, host)) return original.apply(this, args);
      refused.push([method, target]);
      throw new Error(`A snippet may not ${method} there.`);
    });
    onTestFinished(() => spy.mockRestore());
  };
  const ports = [server.port, Number(new URL(server.httpUrl).port)];
  guard(Socket.prototype, 'connect', ({ host, port }) => host === '127.0.0.1' && ports.includes(Number(port)));
  // The lock of a spool listens on a path.
  guard(Server.prototype, 'listen', (target) => target === 0 || typeof (target.path ?? target) === 'string');
  return refused;
}

function enterFolder(files) {
  const folder = mkdtempSync(join(tmpdir(), 'manual-'));
  process.chdir(folder);
  onTestFinished(() => {
    process.chdir(root);
    rmSync(folder, { recursive: true });
  });
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(name), { recursive: true });
    writeFileSync(name, content);
  }
  return folder;
}

async function createTables(code, own = {}) {
  onTestFinished(async () => {
    for (const name of await server.lines('SHOW TABLES')) if (name) await server.text(`DROP TABLE \`${name}\``);
  });
  const named = Object.entries(TABLES).filter(([name]) => new RegExp(`\\b${name}\\b`).test(code));
  for (const [name, definition] of Object.entries({ ...Object.fromEntries(named), ...own }))
    if (definition) await server.text(`CREATE TABLE \`${name}\` ${definition}`);
}

function importModule(name) {
  if (name === './db.js') return import('../../examples/typed/db.generated.js');
  const [ours, subpath = ''] = /^clickhouse-native(\/\w+)?$/.exec(name) ?? [];
  return import(ours ? join(root, `src${subpath}/index.ts`) : name);
}

/** Runs a snippet as the body of an async function, and gives its exports. */
async function run(code, globals) {
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const { outputText } = ts.transpileModule(code, { compilerOptions });
  const modules = {};
  for (const [, name] of outputText.matchAll(/\brequire\("(.*?)"\)/g)) modules[name] = await importModule(name);
  const scope = { ...globals, exports: {}, require: (name) => modules[name] };
  const body = `return (async () => {\n${outputText}\n})();`;
  await new Function(...Object.keys(scope), body)(...Object.values(scope));
  return scope.exports;
}

test('each place that the fixtures name has a snippet', () => {
  const places = new Set(snippets.map(({ place }) => place));
  expect(Object.keys({ ...NOT_RUN, ...PLACES }).filter((place) => !places.has(place))).toEqual([]);
});

for (const { place, line, code } of snippets.filter(({ place }) => !(place in NOT_RUN))) {
  test(`${place} (line ${line})`, async () => {
    const { tables, files, globals, throws, check } = PLACES[place] ?? {};
    const refused = guardNetwork();
    await createTables(code, tables);
    const folder = enterFolder({ ...FILES, ...(typeof files === 'function' ? await files(server) : files) });
    vi.stubEnv('AIRFLOW_CONN_CLICKHOUSE_DEFAULT', server.url);
    onTestFinished(() => void vi.unstubAllEnvs());

    const output = [];
    const print = (...values) => void output.push(values);
    const given = {
      client: server.connect(),
      pool: server.pool(),
      url: server.url,
      signal: new AbortController().signal,
      rows: [{ id: 1 }, { id: 2 }],
      console: { log: print, warn: print, error: print },
      process: Object.assign(new EventEmitter(), {
        env: { CLICKHOUSE_URL: server.url },
        stdin: Readable.from([Buffer.from('{"id":2}\n')]),
        stdout: new PassThrough().resume(),
      }),
    };
    const running = run(localize(code, folder), { ...given, ...(await globals?.(given)) });
    if (throws) for (const expected of throws) await expect(running).rejects.toThrow(expected);
    else {
      const exports = await running;
      await check?.({ ...given, exports, output, server });
    }
    // Closing stores the rows that the snippet's inserters still hold.
    await given.pool.close();
    expect(refused).toEqual([]);
  });
}

import { mkdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { ZonedDate } from '../../src/index.js';
import { openKysely } from '../kysely/support.js';
import { runCommand } from '../support/command.js';
import { EVERY_TYPE } from '../support/families.js';
import { useFolder } from '../support/files.js';
import { ALL_TYPES, httpText, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const file = useFolder();
const types = (...flags) => runCommand(server.url, ['types', ...flags]);

/** It ends a comment, a string and a template, and would then run. */
const HOSTILE = '*/ \' " ` ${process.exit(1)} \\ \n\u2028 throw 1; /*';
const quoted = (text, quote) => quote + text.replace(/[\\'`]/g, '\\$&') + quote;

beforeAll(async () => {
  const [text, name] = [quoted(HOSTILE, "'"), quoted(HOSTILE, '`')];
  await server.text(`CREATE TABLE every (${EVERY_TYPE.columns}) ENGINE = Memory`);
  await server.text(`INSERT INTO every SELECT ${EVERY_TYPE.values}`);
  await server.text(`CREATE TABLE order_items (id UInt64, kind Enum('a', ${text}) COMMENT ${text}, note Nullable(String), n UInt8 DEFAULT 1,
    twice UInt8 MATERIALIZED n * 2, alias String ALIAS 'x', hidden UInt8 EPHEMERAL, ratio Float64 DEFAULT nan) ENGINE = Memory`);
  await server.text(`CREATE TABLE ${name} (${name} UInt8) ENGINE = Memory COMMENT ${text}`);
  await server.text('CREATE VIEW OrderItems AS SELECT id FROM order_items');
  mkdirSync(file('queries'));
  file(
    'queries/by-kind.sql',
    `-- Has */ in it.\nSELECT id, ${text} AS ${name} FROM order_items WHERE id IN {ids: Array(UInt64)} AND n >= {n: UInt8} ORDER BY id;\r\n`,
  );
  file('queries/delete.sql', 'ALTER TABLE order_items DELETE WHERE id = {id: UInt64} SETTINGS mutations_sync = 1');
  file('queries/count.sql', '-- @example table = every\nSELECT count() AS n FROM {table: Identifier}');
  file(
    'queries/neverRun.sql',
    'SELECT throwIf(number = 0) AS n, uniqState(number) AS state FROM numbers(1) GROUP BY number',
  );
});

/** Source text that makes this very value. */
function generateSource(value) {
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Date) return value instanceof ZonedDate ? "new ZonedDate(0, 'UTC')" : 'new Date(0)';
  if (Buffer.isBuffer(value)) return 'Buffer.alloc(0)';
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (value instanceof Map) return `new Map(${generateSource([...value])})`;
  if (Array.isArray(value)) return `[${value.map(generateSource)}]`;
  if (value?.constructor === Object)
    return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${generateSource(item)}`)}}`;
  if (typeof value === 'object' && value !== null) throw new Error(`A ${value.constructor.name} was not expected.`);
  return JSON.stringify(value);
}

function compileErrors(...paths) {
  const options = {
    exactOptionalPropertyTypes: paths.some((path) => path.endsWith('exact.ts')),
    ...{
      module: ts.ModuleKind.Preserve,
      target: ts.ScriptTarget.ES2023,
      lib: ['lib.esnext.d.ts'],
      strict: true,
      skipLibCheck: true,
      noEmit: true,
    },
    ...{ types: ['node'], typeRoots: [resolve('node_modules/@types')] },
    paths: {
      'clickhouse-native': [resolve('src/index.ts')],
      'clickhouse-native/kysely': [resolve('src/kysely/index.ts')],
      kysely: [resolve('node_modules/kysely/dist/esm/index.d.ts')],
    },
  };
  const program = ts.createProgram(paths, options);
  const found = paths.flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)));
  return found.map(
    ({ file: source, start, messageText }) =>
      `${source.text.slice(start, start + 60)}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
  );
}

test('values that were really read have the generated types, and wrong uses do not compile', async () => {
  const paths = [];
  for (const decode of [undefined, 'json']) {
    const name = decode ?? 'plain';
    expect(
      await types('--out', file(`${name}.ts`), '--queries', file('queries'), ...(decode ? ['--decode', decode] : [])),
    ).toMatchObject({ code: 0 });
    const [row] = (await client.execute('SELECT * FROM every', { decode })).data;
    const program = `
      import { type Pool, ZonedDate } from 'clickhouse-native';
      import type { Kysely } from 'kysely';
      import { byKind, type Database, type EveryInsert, type EveryRow, type OrderItemsInsert, type OrderItemsRow2 } from './${name}.js';
      declare const pool: Pool, db: Kysely<Database>, item: OrderItemsRow2;
      const row: EveryRow = ${generateSource(row)};
      const again: EveryInsert = row;
      await pool.insert<OrderItemsInsert>('order_items', [{ id: 1, kind: 'a' }, { id: 2n, kind: ${JSON.stringify(HOSTILE)}, hidden: 1 }]);
      await pool.inserter<EveryInsert>('every').write(again);
      await db.insertInto('order_items').values({ id: 1, kind: 'a' }).execute();
      const [{ twice, note }] = await db.selectFrom('order_items').select(['twice', 'note']).execute();
      const kept: [number, string | null, ${decode ? 'number | string' : 'bigint'}] = [twice, note, (await byKind(pool, { ids: [1n], n: 1 })).data[0].id];
      ${[
        ...Object.keys(row).flatMap((key) =>
          row[key]?.[0] === 'a' && row[key][1] === 'b'
            ? []
            : `{ const wrong: EveryRow = { ...row, ${key}: ${typeof row[key] === 'boolean' ? 1 : true} }; }`,
        ),
        "await pool.insert<OrderItemsInsert>('order_items', [{ id: 1, kind: 'other' }]);",
        "await pool.insert<OrderItemsInsert>('order_items', [{ id: 1, kind: 'a', twice: 2 }]);",
        "await db.insertInto('order_items').values({ id: 1, kind: 'a', alias: 'x' }).execute();",
        "await db.selectFrom('OrderItems').select('kind').execute();",
        'item.note.length;',
        'item.hidden;',
        'item.id.toFixed();',
        "await byKind(pool, { ids: [1], n: '1' });",
        'await byKind(pool, { ids: [1] });',
        ...(decode ? ['item.ratio.toFixed();'] : []),
      ]
        .map((line) => `// @ts-expect-error\n${line}`)
        .join('\n')}`;
    paths.push(file(`${name}.ts`), file(`use-${name}.ts`, program));
  }
  expect(compileErrors(...paths)).toEqual([]);
});

test('the generated functions run, with the forms that their types name', async () => {
  await types('--out', file('db.ts'), '--queries', file('queries'));
  const generated = await import(file('db.ts'));
  const lossy = server.connect({ decode: { int64: 'number' } });
  await server.text('INSERT INTO order_items (id) VALUES (1), (2), (3)');
  await generated.delete2(lossy, { id: 2 });
  const rows = [1n, 3n].map((id) => ({ id, [HOSTILE]: HOSTILE }));
  expect((await generated.byKind(lossy, { ids: [1, 2, 3], n: 1 })).data).toEqual(rows);
  for await (const batch of generated.byKind.stream(lossy, { ids: [1], n: 1 })) expect(batch).toEqual(rows.slice(0, 1));
  expect((await generated.count(lossy, { table: 'order_items' })).data).toEqual([{ n: 2n }]);
});

test('--check fails with the differences, and writes nothing', async () => {
  const table = await server.table('n UInt8');
  await types('--out', file('checked.ts'));
  const before = readFileSync(file('checked.ts'), 'utf8');
  expect(await types('--out', file('checked.ts'), '--check')).toMatchObject({ code: 0 });
  await server.text(`ALTER TABLE ${table} MODIFY COLUMN n String`);
  expect(await types('--out', file('checked.ts'), '--check')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/- T1Row: n: number;\n[^]*\+ T1Row: n: string;/),
  });
  expect(readFileSync(file('checked.ts'), 'utf8')).toBe(before);
});

test('each query that is rejected is reported with its file', async () => {
  mkdirSync(file('bad'));
  file('bad/a.sql', 'SELECT nothing FROM every');
  file('bad/b.sql', 'SELECT {n: UInt8} + 1');
  file('bad/c.sql', 'ALTER TABLE');
  file('bad/d.sql', 'SELECT upper({s: String})');
  file('bad/e.sql', '-- @example c = id\nSELECT {c: Identifier} FROM order_items');
  file('bad/f.sql', '-- @example c = id\nSELECT o.{c: Identifier} FROM order_items o');
  const { code, stderr } = await types('--out', file('never.ts'), '--queries', file('bad'));
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(
      /a\.sql: Unknown expression.*nothing[^]*b\.sql: .*with AS[^]*c\.sql: Syntax error[^]*d\.sql: .*with AS[^]*e\.sql: .*with AS[^]*f\.sql: .*with AS/,
    ),
  ]);
});

test('a column that a parameter names has an unknown type, and the others keep theirs', async () => {
  mkdirSync(file('picking'));
  file(
    'picking/pick.sql',
    '-- @example c = id\nSELECT {c: Identifier} AS v, kind = 1 AS same, note FROM order_items ORDER BY {c: Identifier}',
  );
  await types('--out', file('pick.ts'), '--queries', file('picking'));
  expect(readFileSync(file('pick.ts'), 'utf8')).toContain(
    'PickRow {\n  v: unknown;\n  same: number;\n  note: string | null;\n}',
  );
});

test('rows that insert takes compile, and a wrong row gets a short error that names its key', async () => {
  await server.text(
    `CREATE TABLE loose (id UInt8, name String, doc JSON(a.b UInt8), counts Map(String, UInt8),
    items Nested(sku String, n UInt8)) ENGINE = Memory`,
    { flatten_nested: 1 },
  );
  await types('--out', file('loose.ts'));
  const rows = `[{ id: 1, doc, counts, items: [{ sku: 'a' }, { sku: 'b', n: 2 }] }, { name: undefined, 'items.n': [1] }, { doc: { other: 1 } }]`;
  const values = `const doc = { a: { b: 1 }, more: 'x' } as Doc, counts = { x: 1 } as Counts;`;
  const head = `import type { Pool, ServerError } from 'clickhouse-native';
    import type { LooseInsert } from './loose.js';
    interface Inner { b: number }
    interface Doc { a: Inner; more: string }
    interface Counts { x: number }
    declare const pool: Pool;
    ${values}\n`;
  const insert = (text) => `await pool.insert<LooseInsert>('loose', ${text});\n`;
  const good = `${head}${insert(rows)}
    const name: Extract<ServerError['codeName'], 'UNKNOWN_TABLE'> = 'UNKNOWN_TABLE', newer: ServerError['codeName'] = 'CODE_9999';`;
  expect(compileErrors(file('exact.ts', good))).toEqual([]);
  await client.insert('loose', new Function(`${values.replace(/ as \w+/g, '')} return ${rows};`)());
  expect(await server.count('loose')).toBe(3);

  const wrong = ['{ name: 1 }', '{ nmae: 1 }', "{ counts: { x: 'text' } }", '{ doc: { a: { b: [] } } }', '{ doc: 5 }'];
  const errors = compileErrors(file('wrong.ts', head + wrong.map((row) => insert(`[{ id: 1 }, ${row}]`)).join('')));
  expect(errors.map((error) => /^\w+/.exec(error)[0])).toEqual(['name', 'nmae', 'counts', 'b', 'doc']);
  for (const error of errors) expect(error.length, error).toBeLessThan(400);
});

test('the clauses of ClickHouse are typed', async () => {
  await server.text('CREATE TABLE posts (id UInt32, tags Array(String)) ENGINE = Memory');
  await types('--out', file('posts.ts'));
  const program = `import { arrayJoin, final, limitBy, prewhere, sample } from 'clickhouse-native/kysely';
    import type { Kysely } from 'kysely';
    import type { Database } from './posts.js';
    declare const db: Kysely<Database>;
    const posts = db.selectFrom('posts');
    const rows: { id: number; label: string }[] = await posts.$call(final).$call(sample(0.1)).$call(arrayJoin('tags', 'tag'))
      .$call(prewhere('id', '>', 1)).$call(prewhere((eb) => eb('id', '<', 9))).where('tag', '=', 'a')
      .select(['id', 'tag as label']).$call(limitBy(1, 'id', 'label')).execute();
    ${["prewhere('di', '>', 1)", "prewhere('id', '>', 'a')", "limitBy(1, 'di')", "arrayJoin('gats', 'tag')"]
      .map((call) => `// @ts-expect-error\nposts.$call(${call});`)
      .join('\n')}
    // @ts-expect-error
    posts.$call(arrayJoin('tags', 'tag')).where('tag', '=', 1);`;
  expect(compileErrors(file('clauses.ts', program))).toEqual([]);
});

test('--schema runs the files of a folder in order', async () => {
  mkdirSync(file('migrations'));
  file('migrations/1_empty.sql', '-- nothing yet');
  file('migrations/2_create.sql', 'CREATE TABLE m (id UInt8) ENGINE = Memory');
  file('migrations/2_create.down.sql', 'DROP TABLE m');
  file('migrations/10_add.sql', 'ALTER TABLE m ADD COLUMN s String');
  expect(await runCommand(undefined, ['types', '--out', file('m.ts'), '--schema', file('migrations')])).toMatchObject({
    code: 0,
  });
  expect(readFileSync(file('m.ts'), 'utf8')).toContain('MRow {\n  id: number;\n  s: string;\n}');
});

test('for random tables and queries, real rows have exactly the keys and the types that were generated', async () => {
  const [seeds, database] = [Number(process.env.SEEDS ?? 25), `${server.database}_random`];
  const text = (query) => httpText(server.httpUrl, query, { ...ALL_TYPES, database });
  await server.text(`CREATE DATABASE ${database}`);
  onTestFinished(() => server.text(`DROP DATABASE ${database}`));
  mkdirSync(file('random'));
  const queries = (one, other) => [
    `SELECT * FROM ${one} LIMIT {n: UInt8}`,
    `SELECT a.c1, b.c2, b.k, [a.c2] AS list, (a.c1, b.c3) AS pair FROM ${one} a LEFT JOIN ${other} b ON a.k = b.k + {n: UInt8}`,
    `SELECT k % {n: UInt8} AS g, any(c1), groupArray(c2) AS every, uniqState(k) AS state FROM ${one} GROUP BY g`,
    `SELECT b.c1 AS maybe FROM ${one} a LEFT JOIN ${other} b ON a.k = b.k + {n: UInt8} SETTINGS join_use_nulls = 1`,
  ];
  for (let seed = 0; seed < seeds; seed++) {
    // A random FixedString is no text, and is therefore read as a Buffer, as the manual says.
    const random = await text(`SELECT generateRandomStructure(3, ${seed + 1}) FORMAT TSVRaw`);
    const structure = random.replace(/FixedString\(\d+\)/g, 'String').replace(/\bNested\(/g, 'Tuple(');
    await text(`CREATE TABLE r${seed} (k UInt8, ${structure}) ENGINE = Memory`);
    await text(`CREATE OR REPLACE TABLE source AS r${seed} ENGINE = GenerateRandom(${seed}, 6, 2)`);
    await text(`INSERT INTO r${seed} SELECT * REPLACE (k % 4 AS k) FROM source LIMIT 4`);
    await text(`ALTER TABLE r${seed} ADD COLUMN twice UInt16 ALIAS k * 2`);
    file(`random/q${seed}.sql`, queries(`r${seed}`, `r${Math.max(seed - 1, 0)}`)[seed % 4]);
  }
  const url = server.url.replace(server.database, database);
  const programs = [];
  for (const decode of [undefined, 'json']) {
    const name = `random-${decode}`;
    const flags = ['--out', file(`${name}.ts`), '--queries', file('random'), ...(decode ? ['--decode', decode] : [])];
    expect(await runCommand(url, ['types', ...flags])).toMatchObject({ code: 0 });
    const [generated, db] = [await import(file(`${name}.ts`)), openKysely(server, { database, decode })];
    const pool = server.pool({ database, decode });
    const lines = [];
    // An object literal must have each key of its type, and no other.
    const check = (type, rows) => lines.push(`{ const rows: ${type} = ${generateSource(rows)}; }`);
    for (let seed = 0; seed < seeds; seed++) {
      check(`types.R${seed}Row[]`, (await pool.execute(`SELECT * FROM r${seed}`)).data);
      check(`types.Q${seed}Row[]`, (await generated[`q${seed}`](pool, { n: 2 })).data);
      for (const query of [
        `db.selectFrom('r${seed}').selectAll()`,
        `db.selectFrom('r${seed} as a').leftJoin('r0 as b', 'b.twice', 'a.k').select(['a.c1', 'b.c2', 'b.k'])`,
        `db.selectFrom('r0 as a').fullJoin('r${seed} as b', 'b.twice', 'a.k').selectAll('b')`,
      ]) {
        lines.push(`const query${lines.length} = ${query};`);
        check(
          `InferResult<typeof query${lines.length - 1}>`,
          await new Function('db', `return ${query}`)(db).execute(),
        );
      }
    }
    const head = `import { ZonedDate } from 'clickhouse-native'; import type { InferResult, Kysely } from 'kysely';
      import type * as types from './${name}.js'; declare const db: Kysely<types.Database>;`;
    programs.push(file(`use-${name}.ts`, [head, ...lines].join('\n')));
  }
  expect(compileErrors(...programs)).toEqual([]);
}, 600_000);

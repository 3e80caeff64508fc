import { mkdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';
import { ZonedDate } from '../../src/index.js';
import { runCommand } from '../support/command.js';
import { EVERY_TYPE } from '../support/families.js';
import { useFolder } from '../support/files.js';
import { useServer } from '../support/server.js';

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
  if (value instanceof Map) return `new Map(${generateSource([...value])})`;
  if (Array.isArray(value)) return `[${value.map(generateSource)}]`;
  if (value?.constructor === Object)
    return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${generateSource(item)}`)}}`;
  if (typeof value === 'object' && value !== null) throw new Error(`A ${value.constructor.name} was not expected.`);
  return JSON.stringify(value);
}

function compileErrors(...paths) {
  const options = {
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
        "await pool.insert<OrderItemsInsert>('order_items', [{ kind: 'a' }]);",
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
  const { code, stderr } = await types('--out', file('never.ts'), '--queries', file('bad'));
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/a\.sql: Unknown expression.*nothing[^]*b\.sql: .*with AS[^]*c\.sql: Syntax error/),
  ]);
});

// A Nested column that is given as an array of objects. The server's own reading of the same JSON is the judge.
import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const COLUMNS = `id UInt8, \`n.a\` Array(UInt8), \`n.b\` Array(String), \`n.c\` Array(UInt8) DEFAULT arrayMap(x -> x + 1, n.a),
  \`m.x\` Array(UInt8)`;
const contents = (table) => server.lines(`SELECT * FROM ${table} ORDER BY id FORMAT TSV`);

test.each([
  ['lack a part that has a DEFAULT', { n: [{ a: 1, b: 'x' }] }, { 'n.a': [1], 'n.b': ['x'] }],
  ['lack a part that has none', { n: [{ a: 1, c: 5 }] }, { 'n.a': [1], 'n.b': [''], 'n.c': [5] }],
  ['are null', { n: null }, {}],
  ['have a key that is ignored', { m: [{ x: 1, other: 2 }] }, { 'm.x': [1] }],
  [
    'fill two columns',
    { n: [{ a: 1, b: 'x', c: 3 }], m: [{ x: 4 }] },
    { 'n.a': [1], 'n.b': ['x'], 'n.c': [3], 'm.x': [4] },
  ],
])('items that %s are stored as their arrays would be', async (_, items, arrays) => {
  const [table, twin] = [await server.table(COLUMNS), await server.table(COLUMNS)];
  // Enough rows for the path that goes a column at a time.
  const rowsOf = (fields) => Array.from({ length: 100 }, (_, id) => ({ id, ...fields }));
  const settings = { input_format_null_as_default: 1 };
  await client.insert(table, rowsOf(items), { ignoreUnknownKeys: true, batchSize: 90, settings });
  await server.text(`INSERT INTO ${twin} FORMAT JSONEachRow ${JSON.stringify(rowsOf(arrays))}`);
  expect(await contents(table)).toEqual(await contents(twin));
});

test.each([
  [{ m: { x: 1 } }, 'expected an array of objects'],
  [{ m: [1] }, 'expected an object for each item'],
  [{ m: [{ x: 1 }], 'm.x': [2] }, 'the row also has the key "m.x"'],
])('%j is refused', async (row, problem) => {
  await expect(client.insert(await server.table(COLUMNS), [row])).rejects.toMatchObject({
    name: 'ConversionError',
    column: 'm',
    message: expect.stringContaining(problem),
  });
});

// What the driver sends to older releases. The embedded server reads their forms too, at their revisions.
import { describe, expect, test } from 'vitest';
import { typed } from '../../src/index.js';
import { STORABLE } from '../support/families.js';
import { startProxy } from '../support/proxy.js';
import { useServer, queryValue } from '../support/server.js';

const server = useServer();

describe.each([
  ['24.8', 54469],
  ['25.3', 54476],
])('at the revision of %s', (_, clientRevision) => {
  const documents = [
    {
      id: 1,
      z: 'last',
      a: { b: [1, null], c: 1.5 },
      at: new Date(1710504000250),
      list: [{ k: 1, deep: [{ x: true }] }],
    },
    {},
    { z: 7, mixed: [1, 'a', null], a: { b: 'now text' }, map: new Map([['k', 2n ** 70n]]) },
  ];
  const members = STORABLE.filter(
    ({ family }) => !/^(Nullable|Variant|Dynamic|Geometry|QBit|SimpleAgg|LowCard)/.test(family),
  );
  const values = [null, 1, 'a', [1.5, null], ...documents, ...members.map(({ type, value }) => typed(type, value))];

  test.each([
    ['Dynamic', values, 'dynamicType(v)'],
    ['Dynamic(max_types = 0)', values, 'dynamicType(v)'],
    ['Array(Dynamic(max_types = 2))', [values, [], values], 'arrayMap(x -> dynamicType(x), v)'],
    ['JSON', documents, 'JSONAllPathsWithTypes(v)'],
    ['JSON(max_dynamic_paths = 2, max_dynamic_types = 1, id UInt8)', documents, 'JSONAllPathsWithTypes(v)'],
    ['JSON(max_dynamic_paths = 0)', documents, 'JSONAllPathsWithTypes(v)'],
  ])('%s goes in the first layout, and is stored as from the flattened one', async (type, given, types) => {
    const proxy = await startProxy(server.port);
    const sent = [];
    proxy.tap = (chunk, direction) => void (direction === 'up' && sent.push(chunk));
    const [table, twin] = await Promise.all(
      [1, 2].map(() => server.table(`id UInt8, v ${type}`, 'MergeTree ORDER BY id')),
    );
    const rows = given.map((v, id) => ({ id, v }));
    await server.connect({ port: proxy.port, clientRevision }).insert(table, rows);
    await server.client.insert(twin, rows);
    const shown = (name) => server.lines(`SELECT v, ${types} FROM ${name} ORDER BY id FORMAT TSV`);
    expect(await shown(table)).toEqual(await shown(twin));

    const bytes = Buffer.concat(sent);
    const label = bytes.lastIndexOf(`\x01v`, bytes.indexOf(type.slice(0, 4)));
    expect(bytes.readBigUInt64LE(label + 3 + bytes[label + 2] + 1)).toBe(type.startsWith('JSON') ? 0n : 1n);
  });

  test('a parameter of such a type does too', async () => {
    const params = { j: { a: [1] }, d: 'x' };
    expect(
      await queryValue(server.connect({ clientRevision }), 'SELECT toString(({j:JSON}, {d:Dynamic}))', { params }),
    ).toBe(`('{"a":[1]}','x')`);
  });
});

test('no parameter is sent under the name of a setting', async () => {
  const proxy = await startProxy(server.port);
  let sent = '';
  proxy.tap = (chunk, direction) => void (direction === 'up' && (sent += chunk.toString('latin1')));
  const query = 'SELECT toUInt8(number) FROM numbers(9) LIMIT {limit:UInt32} OFFSET {offset:UInt32}';
  expect(await queryValue(server.connect({ port: proxy.port }), query, { params: { limit: 1, offset: 4 } })).toBe(4);
  expect([sent.includes('\x05limit'), sent.includes('\x06offset'), sent.includes("'4'")]).toEqual([false, false, true]);
});

test('a setting of any kind may be sent in the form that also carries custom ones', async () => {
  const listed = await server.lines(
    "SELECT any((name, value)) FROM system.settings WHERE NOT is_obsolete AND value != '' GROUP BY type FORMAT JSONCompactEachRow",
  );
  const settings = Object.fromEntries(
    listed.map((line) => Object.values(JSON.parse(line)[0])).filter(([, value]) => !value.includes('auto(')),
  );
  const found = await queryValue(
    server.client,
    'SELECT mapFromArrays(groupArray(name), groupArray(value)) FROM system.settings WHERE name IN %s',
    {
      settings: { ...settings, max_execution_time: 12.5, max_threads: 3 },
      params: [[...Object.keys(settings), 'max_execution_time', 'max_threads']],
    },
  );
  expect(Object.fromEntries(found)).toEqual({ ...settings, max_execution_time: '12.5', max_threads: '3' });
  await expect(server.client.execute('SELECT 1', { settings: { tenant_id: 1 } })).rejects.toMatchObject({
    codeName: 'UNKNOWN_SETTING',
  });
});

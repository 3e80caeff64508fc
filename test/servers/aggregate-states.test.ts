import { expect, test } from 'vitest';
import { copy } from '../../src/etl/index.js';
import { ConversionError } from '../../src/index.js';
import { startProxy } from '../support/proxy.js';
import { useServer, queryValue } from '../support/server.js';

const server = useServer();
const BYTES = { decode: { aggregateState: 'bytes' } };
const STATES = `number % 3 AS id, uniqState(number) AS u, sumMapState([number % 2], [number]) AS m,
  quantilesState(0.5, 0.9)(number) AS q, argMaxIfState(toString(number), number, number < 50) AS last,
  [countState(), countState()] AS list, map('k', sumState(number)) AS named, (1, maxState(number)) AS pair`;
const MERGED = `id, uniqMerge(u), sumMapMerge(m), quantilesMerge(0.5, 0.9)(q), argMaxIfMerge(last),
  countMerge(list[2]), sumMerge(named['k']), maxMerge(pair.2)`;
const merged = (table) => server.text(`SELECT ${MERGED} FROM ${table} GROUP BY id ORDER BY id`);

async function rollups() {
  const [source, twin] = [await server.table('x UInt8'), await server.table('x UInt8')];
  await server.text(
    `CREATE OR REPLACE TABLE ${source} ENGINE = MergeTree ORDER BY id AS SELECT ${STATES} FROM numbers(1000) GROUP BY id`,
  );
  await server.text(`CREATE OR REPLACE TABLE ${twin} AS ${source}`);
  return [source, twin];
}

test('copy carries states, nested ones too', async () => {
  const [[source, twin], pool] = [await rollups(), server.pool()];
  await copy(pool, `SELECT * FROM ${source} WHERE id < %s`, pool, twin, { params: [9] });
  expect(await merged(twin)).toBe(await merged(source));
});

test.each(['objects', 'arrays'])('their bytes are read as %s, and inserted again', async (shape) => {
  const [source, twin] = await rollups();
  const decode = { ...BYTES.decode, json: shape === 'arrays' };
  const result = await server.client.execute(`SELECT * FROM ${source} ORDER BY id DESC FORMAT JSON;`, {
    decode,
    shape,
  });
  expect(result.columnsWithTypes[1]).toEqual(['u', 'AggregateFunction(uniq, UInt64)']);
  expect(result.data.map((row) => row.id ?? row[0])).toEqual([2, 1, 0]);
  await server.client.insert(twin, result.data);
  expect(await merged(twin)).toBe(await merged(source));
});

test('a session keeps its state, and a state that is valid text stays bytes', async () => {
  const session = server.connect(BYTES);
  await session.execute('CREATE TEMPORARY TABLE kept AS SELECT countState() AS c FROM numbers(65)');
  expect(await queryValue(session, 'SELECT c FROM kept')).toEqual(Buffer.from('A'));
  expect(await queryValue(session, 'SELECT countMerge(c) FROM kept')).toBe(65n);
});

test('a query without states takes no more round trips', async () => {
  const proxy = await startProxy(server.port);
  const pool = server.pool({ port: proxy.port, ...BYTES });
  await pool.ping();
  proxy.roundTrips = 0;
  await pool.execute('SELECT 1');
  expect(proxy.roundTrips).toBe(1);
});

test('a row may leave a state out, and may not give anything but bytes', async () => {
  const [table, pool] = [await server.table('id UInt8, c AggregateFunction(count)'), server.pool()];
  await pool.insert(table, [{ id: 1 }]);
  await pool.insert(table, [{ id: 2 }, { id: 3, c: Buffer.of(7) }]);
  expect(await server.lines(`SELECT finalizeAggregation(c) FROM ${table} ORDER BY id`)).toEqual(['0', '0', '7']);
  await expect(pool.insert(table, [{ c: 'A' }])).rejects.toThrow(ConversionError);
  await expect(copy(pool, 'SELECT sumState(1) AS c', pool, table)).rejects.toThrow('could change');
  await expect(pool.execute(`SELECT c FROM ${table}`)).rejects.toThrow("aggregateState: 'bytes'");
});

test.each([
  ['0', "'Asia/Tokyo'"],
  ['%(zero)s', "'Asia/Tokyo'"],
  ['{zero:UInt8}', "'Asia/Tokyo'"],
  ['0', '%(zone)s'],
])('a query with states keeps the zone of its SETTINGS, with the time %s and the zone %s', async (time, zone) => {
  const { data } = await server.client.execute(
    `SELECT sumState(1) AS "FROM", CAST(${time} AS DateTime) AS at SETTINGS session_timezone = ${zone}`,
    { decode: { ...BYTES.decode, dateTime: 'string' }, params: { zero: 0, zone: 'Asia/Tokyo' } },
  );
  expect(data[0].at).toBe('1970-01-01 09:00:00');
});

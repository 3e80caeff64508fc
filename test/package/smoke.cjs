// Runs in a folder where the package is installed: node smoke.cjs import|require URL [peers]
const assert = require('node:assert/strict');

const [style, url, hasPeers] = process.argv.slice(2);
const load = async (subpath = '') =>
  style === 'import' ? import(`clickhouse-native${subpath}`) : require(`clickhouse-native${subpath}`);
// A CommonJS package is listed here even when it is imported.
const isLoaded = (pattern) => Object.keys(require.cache).some((path) => pattern.test(path));

async function smoke() {
  const { Client, ClickHouseError, ServerError, UsageError, sql } = await load();
  const client = new Client(url);
  assert.deepEqual((await client.execute(sql`SELECT ${2n ** 64n} AS n`)).data, [{ n: 2n ** 64n }]);
  assert(
    !isLoaded(/iconv-lite|zstd|lz4|xxhash|apache-arrow|opentelemetry|chdb|ffi-rs/),
    'The main entry loads too much.',
  );

  for (const compression of ['lz4', 'zstd']) {
    const settings = { network_compression_method: compression };
    const compressed = new Client(url, { compression, settings, stringEncoding: 'cp1251' });
    await compressed.execute('CREATE TEMPORARY TABLE t (s String)');
    const rows = Array.from({ length: 100_000 }, (_, n) => ({ s: `да ${n}` }));
    await compressed.insert('t', rows);
    assert.deepEqual((await compressed.execute('SELECT s FROM t ORDER BY length(s), s')).data, rows);
    await assert.rejects(compressed.execute('SELECT count() FROM system.numbers', { timeoutMs: 50 }), ClickHouseError);
    await compressed.close();
  }
  assert(isLoaded(/iconv-lite/));

  const connection = (await load('/dbapi')).connect(url);
  const cursor = connection.cursor();
  await cursor.execute('SELECT %s', [1]);
  assert.deepEqual(await cursor.fetchall(), [[1]]);
  await assert.rejects(
    cursor.execute('SELECT ('),
    (error) => error instanceof ClickHouseError && error.cause instanceof ServerError,
  );
  await connection.close();

  const { getFirst, run } = await load('/etl');
  assert.deepEqual(await getFirst(client, sql`SELECT ${1} AS n`), { n: 1 });
  await assert.rejects(run(client, []), UsageError);

  const cache = new (await load('/cache')).ResultCache(client);
  assert.equal((await cache.store([{ n: 1 }])).total, 1);
  await assert.rejects(cache.query('unknown'), UsageError);

  const { startServer } = await load('/embedded');
  if (hasPeers) {
    const { queryArrow, insertArrow } = await load('/arrow');
    assert.equal((await queryArrow(client, 'SELECT 7 AS n').next()).value.getChild('n').get(0), 7);
    await assert.rejects(insertArrow(client, 't', [], { nope: 1 }), UsageError);
    const server = await startServer();
    assert(await new Client(server.url).ping());
    await server.stop();
  } else {
    await assert.rejects(startServer(), (error) => error instanceof UsageError && /npm install/.test(error.message));
  }
  await client.close();
}

smoke().then(() => console.log('ok'));

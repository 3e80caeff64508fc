// The job that every way of shipping a program must be able to do. It gets the package from whoever loads it.
exports.job = async function job({ Client, ConversionError, implementations, ServerError, sql, typed }, { load }, url) {
  const check = (what, found, expected) => {
    if (JSON.stringify(found) !== JSON.stringify(expected))
      throw new Error(`${what}: ${JSON.stringify(found).slice(0, 200)}`);
  };
  const rows = Array.from({ length: 50_000 }, (_, id) => ({ id, s: `да ${id}` }));
  const table = `job_${Math.random().toString(36).slice(2)}`;
  const client = new Client(url);
  await client.execute(sql`CREATE TABLE ${sql.id(table)} (id UInt32, s String) ENGINE = MergeTree ORDER BY id
    SETTINGS non_replicated_deduplication_window = 100`);

  for (const compression of ['lz4', 'zstd']) {
    const compressed = new Client(url, {
      compression,
      settings: { network_compression_method: compression },
      stringEncoding: 'cp1251',
    });
    await compressed.insert(table, rows);
    check(compression, (await compressed.execute(`SELECT * FROM ${table} ORDER BY id`)).data, rows);
    check('cp1251', (await compressed.execute(`SELECT hex(s) AS h FROM ${table} WHERE id = 1`)).data, [
      { h: 'E4E02031' },
    ]);
    await compressed.execute(`TRUNCATE TABLE ${table}`);
    await compressed.close();
  }

  for (let round = 0; round < 2; round++) await load(client, table, rows.slice(0, 10), { jobId: 'job' });
  const inserter = client.inserter(table);
  await inserter.write({ id: 10, s: Buffer.from('bytes') });
  const refusal = await inserter.write({ id: -1 }).catch((error) => error);
  await inserter.close();
  check('load and inserter', (await client.execute(`SELECT count() AS n FROM ${table}`, { decode: 'json' })).data, [
    { n: 11 },
  ]);

  const failure = await client.execute('SELECT nothing').catch((error) => error);
  check(
    'errors',
    [
      refusal.name,
      refusal instanceof ConversionError,
      failure.name,
      failure instanceof ServerError,
      failure instanceof ConversionError,
    ],
    ['ConversionError', true, 'ServerError', true, false],
  );
  const values = sql`SELECT toString((${new Date(0)}, ${new Map([['a', 1]])}, ${new Set([1])}, ${typed('Int8', 1)})) AS v`;
  check('values', (await client.execute(values)).data, [{ v: "('1970-01-01 00:00:00',{'a':1},[1],1)" }]);
  await client.close();
  return implementations();
};

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../src/embedded/index.js';
import { Client, ClickHouseError, NetworkError, Pool } from '../../src/index.js';
import { closedPort, listen, startProxy } from '../support/proxy.js';
import { closedAfterTest, expectFailure, httpText, useServer, queryValue } from '../support/server.js';

const server = useServer();

async function identity(name) {
  const extensions = [
    { name: 'basicConstraints', cA: true },
    { name: 'subjectAltName', altNames: [{ type: 2, value: name }] },
  ];
  const pems = await generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
  });
  return { cert: pems.cert, key: pems.private };
}

const [ours, clients] = [await identity('localhost'), await identity('client')];

describe('TLS', () => {
  // The embedded server has no TLS, so a terminator stands in front of it.
  const overTls = async (options, serverOptions = {}) => {
    const { port } = await startProxy(server.port, { ...ours, ...serverOptions });
    return server.connect({ host: 'localhost', port, secure: true, ...options });
  };

  test('goes over a stream of the user, and verifies the name that was asked for', async () => {
    const socket = ({ port }) => connect(port, '127.0.0.1');
    expect(await (await overTls({ tls: { ca: ours.cert }, socket })).ping()).toBe(true);
    const other = await overTls({ host: 'db.invalid', tls: { ca: ours.cert }, socket });
    await expect(other.ping()).rejects.toThrow('for another host name');
  });

  test('carries large queries and inserts, with a custom authority', async () => {
    const client = await overTls({ tls: { ca: ours.cert } });
    const table = await server.table('number UInt64');
    const { data } = await client.execute('SELECT number FROM numbers(2000000)', { shape: 'columns' });
    await client.insertColumns(table, data);
    expect(await server.checksum(table)).toBe(await server.checksum('numbers(2000000)'));
  });

  test('stores nothing of an insert that is aborted', async () => {
    const client = await overTls({ tls: { ca: ours.cert } });
    const table = await server.table('n UInt8');
    await expect(client.insert(table, [[1], [2], [256]], { batchSize: 1 })).rejects.toMatchObject({ rowsSent: 2 });
    await server.untilIdle();
    expect(await queryValue(client, `SELECT count() FROM ${table}`)).toBe(0n);
  });

  test('ends such an insert in the middle of a packet, which no release takes for the end of its rows', async () => {
    const proxy = await startProxy(server.port, ours);
    let last;
    proxy.tap = (chunk, direction) => void (direction === 'up' && chunk.length === 2 && (last = [...chunk]));
    const client = server.connect({ host: 'localhost', port: proxy.port, tls: { ca: ours.cert } });
    async function* rows() {
      yield [1];
      await expect.poll(server.running).toBe(1);
      yield [256];
    }
    await expect(client.insert(await server.table('n UInt8'), rows(), { batchSize: 1 })).rejects.toThrow('256');
    await expect.poll(() => last).toEqual([2, 0x80]);
  });

  test('sends the server name and a client certificate, also from the files of a DSN', async () => {
    const names = [];
    const SNICallback = (name, done) => (names.push(name), done(null, undefined));
    const { port } = await startProxy(server.port, { ...ours, SNICallback, requestCert: true, ca: clients.cert });
    const folder = mkdtempSync(join(tmpdir(), 'tls-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const files = Object.entries({ ca_certs: ours.cert, certfile: clients.cert, keyfile: clients.key }).map(
      ([name, pem]) => {
        writeFileSync(join(folder, name), pem);
        return `${name}=${encodeURIComponent(join(folder, name))}`;
      },
    );
    const client = closedAfterTest(
      new Client(`clickhouses://127.0.0.1:${port}?server_hostname=localhost&${files.join('&')}`),
    );
    expect([await client.ping(), names]).toEqual([true, ['localhost']]);
  });

  test('can skip verification when told to', async () => {
    expect(await (await overTls({ tls: { rejectUnauthorized: false } })).ping()).toBe(true);
  });

  test.each([
    ['an untrusted certificate', () => overTls({}), /certificate is not trusted.*tls\.ca/],
    ['another host name', () => overTls({ host: '127.0.0.1', tls: { ca: ours.cert } }), /for another host name/],
    [
      'no client certificate',
      () => overTls({ tls: { ca: ours.cert } }, { requestCert: true, ca: clients.cert }),
      /client certificate/,
    ],
    ['plain text to a TLS port', () => overTls({ secure: false }), /TLS.*clickhouses:\/\//],
    ['TLS to a plain port', () => server.connect({ secure: true }), /does not speak TLS/],
    ['a path in place of a key', () => overTls({ tls: { cert: 'cert.pem', key: 'key.pem' } }), /contents of PEM files/],
  ])('names the cause for %s', async (_, connect, message) => {
    const error = await expectFailure((await connect()).execute('SELECT 1'));
    expect(error).toBeInstanceOf(ClickHouseError);
    expect(error.message).toMatch(message);
  });
});

describe('several hosts', () => {
  test('fail over, and a dead one is left alone', async () => {
    let attempts = 0;
    const dead = await listen((socket) => (attempts++, socket.destroy()));
    const pool = server.pool({
      port: dead.port,
      altHosts: [`127.0.0.1:${await closedPort()}`, `127.0.0.1:${server.port}`],
    });
    await pool.ping();
    await Promise.all([pool.ping(), pool.ping(), pool.ping()]);
    expect([attempts, pool.stats.total]).toEqual([1, 3]);
  });

  test('that are all dead are all named', async () => {
    const ports = [await closedPort(), await closedPort()];
    const error = await expectFailure(server.connect({ port: ports[0], altHosts: [`127.0.0.1:${ports[1]}`] }).ping());
    expect([error.constructor, error.message]).toEqual([
      NetworkError,
      expect.stringMatching(`${ports[0]}.*${ports[1]}`),
    ]);
  });

  test('take turns, keep a session in one place, and serve a Distributed table', async () => {
    const ports = [await closedPort(), await closedPort()];
    const config = {
      remote_servers: { pair: { shard: ports.map((port) => ({ replica: { host: '127.0.0.1', port } })) } },
    };
    await using first = await startServer({ port: ports[0], config });
    await using second = await startServer({ port: ports[1], config });
    for (const { httpUrl } of [first, second]) {
      await httpText(httpUrl, 'CREATE TABLE part (id UInt32, s LowCardinality(String)) ENGINE = MergeTree ORDER BY id');
      await httpText(httpUrl, 'CREATE TABLE whole AS part ENGINE = Distributed(pair, default, part, id)');
    }
    const options = {
      altHosts: [`127.0.0.1:${second.port}`],
      roundRobin: true,
      settings: { distributed_foreground_insert: 1 },
    };
    const [client, pool] = [
      closedAfterTest(new Client(first.url, options)),
      closedAfterTest(new Pool(first.url, options)),
    ];
    const portsSeen = async (db) => [
      await queryValue(db, 'SELECT tcpPort()'),
      await queryValue(db, 'SELECT tcpPort()'),
    ];
    expect([await portsSeen(client), await portsSeen(pool)]).toEqual([ports, ports]);

    const rows = Array.from({ length: 1000 }, (_, id) => ({ id, s: `s${id % 3}` }));
    await pool.insert('whole', rows);
    expect(
      await Promise.all([first, second].map(({ httpUrl }) => httpText(httpUrl, 'SELECT count() FROM part'))),
    ).toEqual(['500', '500']);
    expect((await pool.execute('SELECT * FROM whole ORDER BY id')).data).toEqual(rows);

    await client.execute('SET max_threads = 1');
    expect(new Set(await portsSeen(client)).size).toBe(1);
    await first.stop();
    expect(await portsSeen(pool)).toEqual([second.port, second.port]);
  });
});

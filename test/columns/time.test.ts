import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { UsageError, ZonedDate } from '../../src/index.js';
import { SERVER_ZONE, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client, stored } = server;
const read = (expression, options) => queryValue(client, `SELECT ${expression} AS ts`, options);
const NOON = 1710504000;
const asText = { decode: { dateTime: 'string', date: 'string' } };

test('server and process are in different zones, neither of them UTC', async () => {
  expect(await server.text('SELECT timezone()')).toBe(SERVER_ZONE);
  expect(new Date(NOON * 1000).getTimezoneOffset()).toBe(-345);
});

test('a zone that is asked for is carried, UTC included', async () => {
  const expression = `toDateTime64(${NOON}.25, 3, 'UTC')`;
  expect(await read(expression)).toStrictEqual(new Date(NOON * 1000 + 250));
  for (const options of [{ queryTz: 'UTC' }, { columnTzs: { ts: 'UTC' } }]) {
    const value = await read(expression, options);
    expect(value).toBeInstanceOf(ZonedDate);
    expect([value.timeZone, JSON.stringify(value)]).toEqual(['UTC', '"2024-03-15T12:00:00.250+00:00"']);
  }
});

test("a value's zone is that of columnTzs, the type, queryTz, the session or the server", async () => {
  const session = server.connect();
  const readZone = async (type, options) =>
    (await queryValue(session, `SELECT CAST(0 AS ${type}) AS ts`, options)).timeZone;
  const [bare, tokyo] = ['DateTime64(6)', "DateTime64(6, 'Asia/Tokyo')"];
  expect(await readZone(bare)).toBe(SERVER_ZONE);
  await session.execute('SET session_timezone = %s', { params: ['Africa/Cairo'] });
  expect(await readZone(bare)).toBe('Africa/Cairo');
  expect(await readZone(bare, { settings: { session_timezone: 'Europe/Oslo' } })).toBe('Europe/Oslo');
  expect(await readZone(bare, { queryTz: 'America/Lima' })).toBe('America/Lima');
  expect(await readZone(tokyo, { queryTz: 'America/Lima' })).toBe('Asia/Tokyo');
  expect(await readZone(tokyo, { queryTz: 'America/Lima', columnTzs: { ts: 'UTC' } })).toBe('UTC');
  await session.execute("SET session_timezone = ''");
  expect(await readZone(bare)).toBe(SERVER_ZONE);
});

test.each(["TIME ZONE 'Asia/Tokyo'", 'final, session_timezone = $$Asia/Tokyo$$'])(
  'SET %s is followed',
  async (assignment) => {
    const session = server.connect();
    await session.execute(`SET ${assignment}`);
    expect(await queryValue(session, 'SELECT (now64(6), timezone())')).toMatchObject([
      { timeZone: 'Asia/Tokyo' },
      'Asia/Tokyo',
    ]);
  },
);

test('session_timezone in a SETTINGS clause is followed, for reading and for writing', async () => {
  const query = `SELECT toDateTime(${NOON}) SETTINGS session_timezone = 'Asia/Tokyo'`;
  expect(await queryValue(client, query, asText)).toBe(await server.text(query));
  const options = { settings: { session_timezone: 'Asia/Tokyo' }, expression: 'toUnixTimestamp(v)' };
  expect(await stored('DateTime', ['2024-03-15 21:00:00'], options)).toEqual([String(NOON)]);
});

test.each([SERVER_ZONE, 'Europe/Berlin', 'Australia/Lord_Howe', 'Pacific/Apia', 'Fixed/UTC+05:30:00'])(
  'clock text in %s is read and written as by the server',
  async (zone) => {
    const query = `SELECT toDateTime64(3e8 + number * 200003.125, 3, '${zone}') AS v FROM numbers(7000)`;
    const texts = await server.lines(query);
    expect((await client.execute(query, { ...asText, shape: 'columns' })).data.v).toEqual(texts);
    const parsed = await server.lines(
      `SELECT toUnixTimestamp64Milli(toDateTime64(toString(v), 3, '${zone}')) FROM (${query})`,
    );
    expect(await stored(`DateTime64(3, '${zone}')`, texts, { expression: 'toUnixTimestamp64Milli(v)' })).toEqual(
      parsed,
    );
  },
);

test('a repeated and a skipped hour are parsed as by the server', async () => {
  const texts = ['2024-10-27 02:30:00', '2024-03-31 02:30:00'];
  const expression = 'toUnixTimestamp(v)';
  expect(await stored("DateTime('Europe/Berlin')", texts, { expression })).toEqual(['1729989000', '1711845000']);
});

test('text with an offset means that instant in any column', async () => {
  const texts = ['2024-03-15T12:00:00Z', '2024-03-15T17:30+05:30', '2024-03-15 04:00:00 -0800', String(NOON)];
  expect(await stored("DateTime('Asia/Tokyo')", texts)).toEqual(texts.map(() => '2024-03-15 21:00:00'));
});

test('days are signed, and a Date goes in as its UTC day', async () => {
  const days = ['1969-12-31', '1900-01-01', '2299-12-31'];
  const expression = `arrayMap(day -> toDate32(day), ['${days.join("', '")}'])`;
  expect(await read(expression)).toEqual(days.map((day) => new Date(day)));
  expect(await read(expression, asText)).toEqual(days);
  expect(
    await stored(
      'Date32',
      days.map((day) => new Date(`${day}T23:59:59Z`)),
    ),
  ).toEqual(days);
});

test('nanoseconds survive, before 1970 too', async () => {
  const texts = ['2024-03-15 21:00:00.123456789', '1970-01-01 08:59:59.999999999'];
  const type = "DateTime64(9, 'Asia/Tokyo')";
  const values = await read(`CAST(['${texts.join("', '")}'] AS Array(${type}))`);
  expect(values.map((value) => value.epochNanoseconds)).toEqual([1710504000_123456789n, -1n]);
  expect(inspect(values[0])).toBe('2024-03-15T21:00:00.123456789+09:00[Asia/Tokyo]');
  expect(await stored(type, [...values, ...values.map(String)])).toEqual([...texts, ...texts]);
});

test('a DateTime64 before 1970 keeps its fraction', async () => {
  expect(await stored("DateTime64(3, 'UTC')", [new Date(-250)])).toEqual(['1969-12-31 23:59:59.750']);
});

test('an unknown zone is refused before anything is sent', async () => {
  await expect(read('now()', { queryTz: 'Mars/Olympus' })).rejects.toThrow(UsageError);
});

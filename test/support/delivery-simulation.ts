// Producers write to two real servers through seeded faults. A ledger of the rows that they were told had been accepted is
// then compared with the tables. The seed fixes each scenario, but not the timing of its threads and sockets.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../../src/embedded/index.js';
import { Pool } from '../../src/index.js';
import { startFaultyLink } from './faulty-link.js';
import { seededRandom } from './random.js';

const AT_ONCE = 20;
const USERS = {
  plain: {},
  forgetful: { settings: { insert_deduplicate: 0, deduplicate_insert: 'backward_compatible_choice' } },
  pinned: { settings: { async_insert: 1, constraints: { async_insert: { readonly: '' } } } },
  capped: { settings: { limit: 1 } },
};
/** Values of `n` that the table's constraint, its computed column and its view refuse. */
const [VIOLATES, THROWS, THROWS_IN_VIEW] = [255, 254, 253];
const COLUMNS = "id UInt32, n UInt8, at DateTime('UTC'), label String DEFAULT toString(id)";
const STORE = `(${COLUMNS}, m Int16 MATERIALIZED intDiv(1, n - ${THROWS}), CONSTRAINT small CHECK n != ${VIOLATES})
  ENGINE = MergeTree PARTITION BY id % 2 ORDER BY id SETTINGS non_replicated_deduplication_window = 1000`;
/** What the second server has. The first always has a table of its own. */
const SECOND_TABLES = {
  readOnly: (table) => `(${COLUMNS}) ENGINE = ReplicatedMergeTree('/${table}', 'one') ORDER BY id`,
  forwarding: (table) => `(${COLUMNS}) ENGINE = Distributed(first, default, ${table})`,
  separate: () => STORE,
};

/** Runs the scenarios, and gives what went wrong, and counts that show what they have met. */
export async function simulateDelivery({ scenarios, seed }) {
  const path = mkdtempSync(join(tmpdir(), 'simulation-'));
  const servers = [await startServer({ path, users: USERS })];
  const { port } = servers[0];
  const config = {
    zookeeper: { implementation: 'testkeeper' },
    remote_servers: { first: { shard: { replica: { host: '127.0.0.1', port } } } },
  };
  servers.push(await startServer({ users: USERS, config }));
  const ask = async (host, body) => {
    const response = await fetch(servers[host].httpUrl, { method: 'POST', body });
    if (!response.ok) throw new Error(`${await response.text()} In: ${body}`);
    return (await response.text()).split('\n').filter(Boolean);
  };
  const totals = { problems: [], accepted: 0, stored: 0, givenUp: 0, perhapsStored: 0, faults: 0, restarts: 0 };
  try {
    for (let first = 0; first < scenarios; first += AT_ONCE) {
      const restarts = (first / AT_ONCE) % 4 === 1;
      const round = Array.from({ length: AT_ONCE }, (_, index) => plan(seed * 1e5 + first + index, restarts));
      for (const scenario of round) await createTables(scenario, ask);
      const restart = async () => {
        await sleep(100);
        await servers[0].stop();
        servers[0] = await startServer({ path, port, users: USERS });
        totals.restarts++;
      };
      const restarted = restarts ? restart() : undefined;
      const ports = servers.map((server) => server.port);
      const ledgers = await Promise.all(round.map((scenario) => run(scenario, ports, ask, restarted)));
      await restarted;
      for (const [index, scenario] of round.entries()) await audit(scenario, ledgers[index], ask, totals);
    }
    return totals;
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    rmSync(path, { recursive: true, force: true, maxRetries: 5 });
  }
}

function plan(seed, restarts) {
  const random = seededRandom(seed);
  const pick = (...items) => items[random(items.length)];
  // Servers that are no replicas share no tokens, so a batch must never be forced from one to the other.
  const second = restarts ? pick('readOnly', 'forwarding') : pick('readOnly', 'forwarding', 'separate');
  const faults = pick('none', 'resets', second === 'separate' ? 'resets' : 'silence');
  return {
    ...{ seed, random, table: `t${seed}`, second, faults, restarts, user: pick(...Object.keys(USERS)) },
    ...{ roundRobin: pick(true, false), badValue: pick(0, 0, VIOLATES, THROWS, THROWS_IN_VIEW) },
    ...{
      migrates: pick(true, false),
      ending: pick('close', 'close', 'close', 'timeout', 'abort'),
      maxRows: pick(3, 8, 40),
    },
  };
}

async function createTables({ table, second, badValue }, ask) {
  await ask(0, `CREATE TABLE ${table} ${STORE}`);
  await ask(1, `CREATE TABLE ${table} ${SECOND_TABLES[second](table)}`);
  if (badValue === THROWS_IN_VIEW)
    await ask(
      0,
      `CREATE MATERIALIZED VIEW ${table}_view ENGINE = Null AS SELECT intDiv(1, n - ${badValue}) AS x FROM ${table}`,
    );
}

async function run(scenario, ports, ask, restarted) {
  const { table, random, faults, second, ending } = scenario;
  const links = await Promise.all(
    ports.map((port) => startFaultyLink(port, random, faults === 'none' ? 0 : 0.25, faults === 'silence')),
  );
  const [preferred, other] = second === 'readOnly' || random(2) ? links.toReversed() : links;
  const pool = new Pool({
    ...{ host: '127.0.0.1', port: preferred.port, altHosts: [`127.0.0.1:${other.port}`] },
    ...{ user: scenario.user, roundRobin: scenario.roundRobin },
    ...(faults === 'silence' && { sendReceiveTimeoutMs: 700, pingTimeoutMs: 700 }),
  });
  const [rows, stop] = [new Map(), new AbortController()];
  const inserter = pool.inserter(table, {
    ...{
      maxRows: scenario.maxRows,
      maxDelayMs: 10,
      maxBufferedBytes: 2000,
      ignoreUnknownKeys: true,
      signal: stop.signal,
    },
    onError: (error, givenUp, { mayBeStored }) =>
      givenUp.forEach(({ id }) => rows.get(id).reports.push({ error, mayBeStored })),
  });
  let isMigrated = false;
  const migrate = async () => {
    await (restarted ?? sleep(random(40)));
    for (const host of second === 'readOnly' ? [0] : [0, 1])
      await ask(host, `ALTER TABLE ${table} MODIFY COLUMN at DateTime64(3, 'UTC'), ADD COLUMN region String`);
    isMigrated = true;
  };
  const produce = async () => {
    for (let left = 15; left > 0; left--) {
      const id = rows.size;
      const n = scenario.badValue && random(12) === 0 ? scenario.badValue : 1 + random(200);
      const row = {
        id,
        n: random(40) ? n : 256,
        at: new Date(1.7e12 + id * 1001 + 1),
        region: `r${id}`,
        ...(random(3) === 0 && { label: 'given' }),
      };
      const entry = { row, isMigrated, reports: [], waits: random(4) === 0 };
      rows.set(id, entry);
      entry.error = await inserter.write(row, { waitUntilStored: entry.waits }).catch((error) => error);
      if (random(3) === 0) await sleep(random(15));
    }
  };
  const work = Promise.all([produce(), produce(), produce(), scenario.migrates && migrate()]);
  await (ending === 'close' ? work : sleep(random(200)));
  if (ending === 'abort') stop.abort();
  await pool.close({ timeoutMs: ending === 'timeout' ? random(20) : Infinity });
  await work;
  for (const link of links) link.close();
  return {
    rows,
    stats: inserter.stats,
    faults: links.flatMap((link) => Object.values(link.faults)).reduce((a, b) => a + b),
  };
}

async function audit(scenario, { rows, stats, faults }, ask, totals) {
  const { table, second, migrates, badValue } = scenario;
  const query = `SELECT id, n, toUnixTimestamp64Milli(toDateTime64(at, 3)), label, ${migrates ? 'region' : "''"} FROM ${table}`;
  const lines = [...(await ask(0, query)), ...(second === 'separate' ? await ask(1, query) : [])].map((line) =>
    line.split('\t'),
  );
  const complain = (problem) => totals.problems.push(`${problem} In: ${JSON.stringify(scenario)}`);
  const counts = { rowsBuffered: 0, bytesBuffered: 0, rowsStored: 0, rowsGivenUp: 0 };
  // A refusal that follows a lost answer, or comes from a view or a shard, costs the whole batch.
  const isSearchable = faults === 0 && !scenario.restarts && badValue !== THROWS_IN_VIEW && second !== 'forwarding';
  const losesNoGoodRow = scenario.ending === 'close' && (!badValue || isSearchable);
  for (const [id, { row, reports, error, waits, isMigrated }] of rows) {
    const copies = lines.filter(([storedId]) => storedId === String(id));
    const [report] = reports;
    const wasAccepted = !error || (waits && report !== undefined);
    if (wasAccepted) counts[report ? 'rowsGivenUp' : 'rowsStored']++;
    totals.perhapsStored += Number(report?.mayBeStored ?? false);
    if (copies.length > 1) complain(`Row ${id} is stored ${copies.length} times.`);
    if (reports.length > 1) complain(`Row ${id} was reported ${reports.length} times.`);
    if (!wasAccepted && (copies.length > 0 || report)) complain(`Row ${id} was refused, and yet it was sent.`);
    if (wasAccepted && !report && copies.length === 0) complain(`Row ${id} is lost.`);
    if (report && !report.mayBeStored && copies.length > 0)
      complain(`Row ${id} is stored, but was reported as not stored.`);
    if (report && waits && !error) complain(`Row ${id} was given up, but its caller was told that it is stored.`);
    if (report && losesNoGoodRow && row.n !== badValue)
      complain(`The good row ${id} was given up: ${report.error.message}`);
    for (const [, n, at, label, region] of copies) {
      const isExact = Number(at) === row.at.getTime() && region === row.region;
      const isAsBefore =
        [row.at.getTime(), row.at - row.at.getMilliseconds()].includes(Number(at)) && ['', row.region].includes(region);
      if (Number(n) !== row.n || label !== (row.label ?? String(id)) || !(isMigrated ? isExact : isAsBefore))
        complain(`Row ${id} is stored as ${[n, at, label, region]}.`);
    }
  }
  for (const [name, count] of Object.entries(counts))
    if (stats[name] !== count) complain(`${name} is ${stats[name]}, not ${count}.`);
  totals.accepted += counts.rowsStored + counts.rowsGivenUp;
  totals.stored += counts.rowsStored;
  totals.givenUp += counts.rowsGivenUp;
  totals.faults += faults;
  await ask(0, `DROP TABLE IF EXISTS ${table}_view`);
  for (const host of [0, 1]) await ask(host, `DROP TABLE ${table}`);
}

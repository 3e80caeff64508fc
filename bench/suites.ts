// What is measured, and the targets.
import { execFileSync } from 'node:child_process';
import type { Arena, Entry } from './arena.js';
import type { Group, Results } from './results.js';
import { type Table, TABLES } from './tables.js';
import type { Measurement } from './task.js';

type Suite = (arena: Arena, results: Results) => Promise<unknown>;

/** One line of a table. Of several ways for the other side, the fastest counts. */
interface Race {
  name: string;
  ours: Entry;
  other: Entry | Entry[];
  target?: number;
  /** Set to give the time of one of so many calls. */
  calls?: number;
}

const PEER_MODES = { stream: ['stream'], execute: ['stream', 'JSON', 'JSONEachRow'], insert: ['array', 'stream'] };
/** The requests that a service answers with rows. */
const PAGES = 600;
const MAX_STALL_MS = 25;
const FIRST_TABLES = TABLES.slice(0, 3);

const entryOf =
  (contender: Entry['contender']) =>
  (work: string, table: Table = 'events', rest: Partial<Entry> = {}): Entry => ({ contender, work, table, ...rest });
const [native, peer, floor] = [entryOf('native'), entryOf('peer'), entryOf('floor')];
const peerModes = (work: keyof typeof PEER_MODES, table: Table, rest?: Partial<Entry>): Entry[] =>
  PEER_MODES[work].map((mode) => peer(work, table, { mode, ...rest }));
const mb = ({ peakMb }: Measurement): string => `${Math.round(peakMb)} MB`;

async function race(
  arena: Arena,
  { speeds }: Results,
  group: Group,
  { name, ours, other, target, calls = 1 }: Race,
): Promise<[Measurement, Measurement]> {
  const [own, theirs] = await arena.race(ours, await arena.fastest([other].flat()));
  speeds.push({ group, name, oursMs: own.wallMs / calls, otherMs: theirs.wallMs / calls, target });
  return [own, theirs];
}

function races(group: Group, list: (arena: Arena) => Race[] | Promise<Race[]>): Suite {
  return async (arena, results) => {
    for (const one of await list(arena)) await race(arena, results, group, one);
  };
}

function rowObjects(work: keyof typeof PEER_MODES, table: Table): Suite {
  return async (arena, results) => {
    const line = {
      name: `\`${table}\``,
      ours: native(work, table),
      other: peerModes(work, table),
      target: work === 'insert' ? 4 : undefined,
    };
    const [ours, theirs] = await race(arena, results, work, line);
    if (work !== 'stream' || !FIRST_TABLES.includes(table)) return;
    const text = `Streaming \`${table}\` takes ${mb(ours)}, and with the official client ${mb(theirs)}.`;
    results.notes.push({ text, target: 'at most 1.1 times', holds: ours.peakMb <= theirs.peakMb * 1.1 });
  };
}

function noteStall({ notes }: Results, doing: string, runs: Measurement[]): void {
  const longest = Math.max(...runs.map((run) => run.stallMs));
  notes.push({
    text: `The longest stall of the event loop ${doing} is ${Math.round(longest)} ms.`,
    target: `${MAX_STALL_MS} ms`,
    holds: longest <= MAX_STALL_MS,
  });
}

async function noteGrowth(
  arena: Arena,
  { notes }: Results,
  doing: string,
  entryFor: (table: string, rows: number) => Entry | Promise<Entry>,
): Promise<void> {
  const one = await arena.once(await entryFor('events', 1e6));
  const ten = await arena.once(await entryFor('events_x10', 1e7));
  const text = `${doing} takes ${mb(one)} for 1 million rows, and ${mb(ten)} for 10 million.`;
  notes.push({ text, target: 'at most 1.3 times', holds: ten.peakMb <= one.peakMb * 1.3 });
}

export const SUITES: Record<string, Suite> = {
  ...Object.fromEntries(
    (['stream', 'execute', 'insert'] as const).flatMap((work) =>
      TABLES.map((table) => [`${work}-${table}`, rowObjects(work, table)]),
    ),
  ),

  link: races('link', () =>
    (['stream', 'insert'] as const).map((work) => ({
      name: `${work === 'stream' ? 'Streaming' : 'Inserting'} \`events\``,
      ours: native(work, 'events', { compression: true, link: 'slow' }),
      other: [false, true].map((compression) => peerModes(work, 'events', { compression, link: 'slow' })[0]!),
    })),
  ),

  floors: races('floors', async (arena) => [
    ...(['metrics', 'logs'] as const).map((table) => ({
      name: `Streaming \`${table}\``,
      ours: native('stream', table),
      other: floor('stream', table),
    })),
    ...(['events', 'logs', 'wide', 'documents'] as const).map((table) => ({
      name: `Inserting \`${table}\``,
      ours: native('insert', table),
      other: floor('encode', table),
      target: table === 'events' ? 0.5 : undefined,
    })),
    {
      name: 'A service that answers with 1,000 rows',
      ours: native('servePages', 'events', { count: PAGES }),
      other: floor('servePages', 'events', { count: PAGES }),
      calls: PAGES,
    },
    {
      name: 'Streaming `metrics` as columns',
      ours: native('streamColumns', 'metrics', { mode: 'untouched' }),
      other: floor('receive', 'metrics', { count: Number(await arena.text('SELECT sum(byteSize(*)) FROM metrics')) }),
      target: 0.67,
    },
  ]),

  async service(arena, results) {
    const cases: [name: string, work: string, count: number, modes: string[], target?: number][] = [
      ['1,000 rows as JSON, against row objects', 'servePages', PAGES, ['JSON', 'JSONEachRow'], 2],
      ["The same, against piping the server's JSON", 'servePages', PAGES, ['pipe']],
      ['Taking an event, against an insert for each', 'takeEvents', 5000, ['each'], 2],
      ['The same, against batches in an array', 'takeEvents', 20_000, ['batches']],
    ];
    for (const [name, work, count, modes, target] of cases) {
      const other = modes.map((mode) => peer(work, 'events', { count, mode }));
      const both = await race(arena, results, 'service', {
        name,
        ours: native(work, 'events', { count }),
        other,
        target,
        calls: count,
      });
      const pair = (figure: (run: Measurement) => string): string => both.map(figure).join(' and ');
      const [rate, p99, cpu] = [
        pair((run) => ((count * 1000) / run.wallMs).toFixed(0)),
        pair((run) => run.p99Ms.toFixed(0)),
        pair((run) => (run.cpuMs / count).toFixed(2)),
      ];
      results.notes.push({
        text: `${name}: ${rate} requests a second, a 99th percentile of ${p99} ms, and ${cpu} ms of CPU for a request.`,
      });
    }
  },

  small: races('small', () => {
    const far = { link: 'far', count: 20 } as const;
    const varied = { ...far, from: 'varied_visits', rows: 50 };
    const cases: [name: string, work: string, entry: Partial<Entry>, target: number][] = [
      ['`SELECT 1` on loopback', 'selectOne', { count: 1000 }, 2.5],
      ['A 10-row insert on loopback', 'smallInserts', { count: 300, from: 'visits', rows: 10 }, 1],
      ['A 50-row insert over a 40 ms link', 'smallInserts', varied, 0.87],
      ['The same after a pause of 1.2 s', 'smallInserts', { ...varied, count: 2, pauseMs: 1200 }, 0.48],
      ['`SELECT 1` after that pause', 'selectOne', { ...far, count: 2, pauseMs: 1200 }, 0.87],
    ];
    return cases.map(([name, work, entry, target]) => ({
      name,
      ours: native(work, 'events', entry),
      other: peer(work, 'events', entry),
      target,
      calls: entry.count!,
    }));
  }),

  files: races('files', async (arena) => {
    const lines: Race[] = [];
    for (const [format, importTarget, exportTarget] of [
      ['CSV', 0.67, 0.67],
      ['Parquet', 0.77, 0.33],
    ] as const) {
      const input = { path: await arena.file(`in.${format.toLowerCase()}`, 'events') };
      const output = { path: await arena.file(`out.${format.toLowerCase()}`) };
      const piping = peer('importFile', 'events', input);
      lines.push(
        {
          name: `\`importFile\` of ${format}`,
          ours: native('importFile', 'events', input),
          other: piping,
          target: importTarget,
        },
        { name: `\`insertRaw\` of ${format}`, ours: native('insertRaw', 'events', input), other: piping, target: 0.83 },
        {
          name: `\`exportRows\` to ${format}`,
          ours: native('exportFile', 'events', output),
          other: peer('exportFile', 'events', output),
          target: exportTarget,
        },
      );
    }
    return lines;
  }),

  compat: races('compat', async (arena) => {
    const cases: [name: string, entry: Entry, target: number, calls?: number][] = [
      ['`stream()` of `events`', peer('stream'), 1],
      ['`json()` of `events`', peer('execute', 'events', { mode: 'JSON' }), 1.5],
      ['`insert` of an array of `events`', peer('insert', 'events', { mode: 'array' }), 2.5],
      ['`text()` of `events` as CSV', peer('text'), 0.8],
      [
        '`insert` of a stream of CSV',
        peer('importFile', 'events', { path: await arena.file('in.csv', 'events') }),
        0.8,
      ],
      ['`SELECT 1`', peer('selectOne', 'events', { count: 1000 }), 1, 1000],
      ['A 10-row insert', peer('smallInserts', 'events', { count: 300, from: 'visits', rows: 10 }), 1, 300],
    ];
    return cases.map(([name, other, target, calls]) => ({
      name,
      ours: { ...other, contender: 'compat' },
      other,
      target,
      calls,
    }));
  }),

  others: races('others', () => [
    {
      name: '`insertColumns` of `metrics`, against rows',
      ours: native('insertColumns', 'metrics'),
      other: peer('insert', 'metrics', { mode: 'array' }),
      target: 40,
    },
    {
      name: '`await write(row)` for each of `events`, against batches in an array',
      ours: native('writeEach'),
      other: [10_000, 100_000].map((count) => peer('writeEach', 'events', { count })),
      target: 3,
    },
    { name: '`copy` of `events`, against piping `FORMAT Native`', ours: native('copy'), other: peer('copy') },
  ]),

  costs: races('costs', async (arena) => {
    const withLz4 = (work: string): Entry => native(work, 'events', { compression: true });
    const spooled = { mode: 'spool', path: await arena.file('spool'), count: 1000 };
    return [
      { name: 'LZ4 on loopback, streaming `events`', ours: withLz4('stream'), other: native('stream'), target: 0.87 },
      { name: 'LZ4 on loopback, inserting `events`', ours: withLz4('insert'), other: native('insert'), target: 0.87 },
      {
        name: 'LZ4 in WebAssembly in place of its add-on, inserting',
        ours: { ...withLz4('insert'), withoutAddOns: true },
        other: withLz4('insert'),
        target: 0.77,
      },
      {
        name: "A cursor's `fetchmany(1000)` in place of `executeIter`",
        ours: native('fetchmany'),
        other: native('stream'),
        target: 0.8,
      },
      {
        name: 'A spool, with 1,000 callers',
        ours: native('writeTogether', 'events', spooled),
        other: native('writeTogether', 'events', { count: 1000 }),
        target: 0.5,
      },
      {
        name: 'A spool with one caller, in place of `writeSync(JSON.stringify(row))`',
        ours: native('writeTogether', 'events', { ...spooled, count: 1 }),
        other: native('writeJson', 'events', { path: await arena.file('rows.json') }),
        target: 0.33,
      },
    ];
  }),

  async import(_, { speeds }) {
    execFileSync('npm', ['run', 'build'], { stdio: 'ignore' });
    const timeImport = (name: string): number => {
      const script = `const start = performance.now(); await import('${name}'); console.log(String(performance.now() - start));`;
      return Number(execFileSync(process.execPath, ['--input-type=module', '-e', script]));
    };
    const runs = Array.from({ length: 21 }, () => [timeImport('clickhouse-native'), timeImport('@clickhouse/client')]);
    const median = (side: number): number => runs.map((run) => run[side]!).sort((a, b) => a - b)[10]!;
    speeds.push({ group: 'small', name: 'Importing the package', oursMs: median(0), otherMs: median(1), target: 1 });
  },

  async stalls(arena, results) {
    const watched = (...entries: Entry[]): Promise<Measurement[]> =>
      arena.race(...entries.map((entry) => ({ ...entry, watchesStalls: true })));
    const both = (entry: Entry): Entry[] => [entry, { ...entry, compression: true }];
    noteStall(
      results,
      'while streaming',
      await watched(...FIRST_TABLES.flatMap((table) => both(native('stream', table)))),
    );
    // The rows are generated, since collecting a heap that holds a million of them stalls any program.
    noteStall(
      results,
      'while inserting',
      await watched(
        ...both(native('insertGenerated', 'events', { count: 1e6 })),
        ...both(native('insertColumns', 'metrics')),
      ),
    );
    const spooled = { mode: 'spool', path: await arena.file('watched'), from: 'nowhere', count: 1000 };
    noteStall(results, 'with a spool and 1,000 callers', await watched(native('writeTogether', 'events', spooled)));
  },

  async growth(arena, results) {
    const importing =
      (name: string) =>
      async (table: string): Promise<Entry> =>
        native('importFile', 'events', { path: await arena.file(name, table), from: 'nowhere' });
    await noteGrowth(arena, results, 'Streaming', (from) => native('stream', 'events', { from }));
    await noteGrowth(arena, results, 'Inserting from a generator', (_, count) =>
      native('insertGenerated', 'events', { count }),
    );
    await noteGrowth(arena, results, 'Importing CSV', importing('large.csv'));
    await noteGrowth(arena, results, 'Importing Parquet', importing('large.parquet'));
    await noteGrowth(arena, results, 'Exporting CSV', async (from) =>
      native('exportFile', 'events', { from, path: await arena.file('large.csv') }),
    );
  },
};

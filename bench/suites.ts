// What is measured, and the targets. Each suite gives lines of a table.
import { execFileSync } from 'node:child_process';
import type { Arena, Entry } from './arena.js';
import { type Table, TABLES } from './tables.js';
import type { Measurement } from './task.js';

export interface Comparison {
  work: string;
  table: Table;
  native: Measurement;
  lz4: Measurement;
  peer: Measurement;
}

export interface Figure {
  name: string;
  value: string;
  target: string;
  holds: boolean;
}

export interface Results {
  loopback: Comparison[];
  slowLink: (Omit<Comparison, 'native'> & { peerCompresses: boolean })[];
  figures: Figure[];
}

type Suite = (arena: Arena, results: Results) => Promise<unknown>;

const PEER_MODES = { stream: ['stream'], execute: ['stream', 'JSON', 'JSONEachRow'], insert: ['array', 'stream'] };

const native = (work: string, table: Table, rest: Partial<Entry> = {}): Entry => ({
  contender: 'native',
  work,
  table,
  ...rest,
});
const peer = (work: string, table: Table, rest: Partial<Entry> = {}): Entry => ({
  contender: 'peer',
  work,
  table,
  ...rest,
});
const peerModes = (work: keyof typeof PEER_MODES, table: Table, rest?: Partial<Entry>): Entry[] =>
  PEER_MODES[work].map((mode) => peer(work, table, { mode, ...rest }));
const ms = ({ wallMs }: Measurement): string => `${Math.round(wallMs)} ms`;
const mb = ({ peakMb }: Measurement): string => `${Math.round(peakMb)} MB`;

const bounded =
  (isFloor: boolean) =>
  (name: string, value: number, limit: number, unit: string, detail?: string): Figure => ({
    name,
    value: `${value.toFixed(value < 10 ? 2 : 0)}${unit}${detail ? ` (${detail})` : ''}`,
    target: `${isFloor ? 'at least' : 'at most'} ${limit}${unit}`,
    holds: isFloor ? value >= limit : value <= limit,
  });
const [atLeast, atMost] = [bounded(true), bounded(false)];

function loopback(work: keyof typeof PEER_MODES, table: Table): Suite {
  return async (arena, results) => {
    const rival = await arena.fastest(peerModes(work, table));
    const [plain, lz4, theirs] = await arena.race(
      native(work, table),
      native(work, table, { compression: true }),
      rival,
    );
    results.loopback.push({
      work,
      table,
      native: plain,
      lz4,
      peer: theirs,
    });
    if (work === 'execute' || table !== 'events') return;
    const doing = work === 'stream' ? 'Streaming' : 'Inserting';
    results.figures.push(
      atMost(`${doing} \`events\` with LZ4, times the time without`, lz4.wallMs / plain.wallMs, 1.15, '×'),
    );
  };
}

function slowLink(work: 'stream' | 'insert', table: Table): Suite {
  return async (arena, results) => {
    const rival = await arena.fastest(
      [false, true].flatMap((compression) => peerModes(work, table, { compression, link: 'slow' as const })),
    );
    const [lz4, theirs] = await arena.race(native(work, table, { compression: true, link: 'slow' as const }), rival);
    results.slowLink.push({ work, table, lz4, peer: theirs, peerCompresses: rival.compression! });
  };
}

function files(work: 'importFile' | 'exportFile', format: 'CSV' | 'Parquet'): Suite {
  return async (arena, { figures }) => {
    const [name, isImport] = [`events.${format.toLowerCase()}`, work === 'importFile'];
    const path = await arena.file(name, isImport ? 'events' : undefined);
    const [ours, theirs] = await arena.race(native(work, 'events', { path }), peer(work, 'events', { path }));
    const doing = `${isImport ? 'Importing' : 'Exporting'} \`events\` as ${format}`;
    const limit = format === 'CSV' ? 1.5 : 3;
    figures.push(
      atMost(
        `${doing}, times the peer's time to pipe the file`,
        ours.wallMs / theirs.wallMs,
        limit,
        '×',
        `${ms(ours)} and ${ms(theirs)}`,
      ),
    );
    const [one, ten] = [
      await arena.once(native(work, 'events', { path, from: isImport ? 'nowhere' : undefined })),
      await arena.once(
        native(work, 'events', {
          path: await arena.file(name, isImport ? 'events_x10' : undefined),
          from: isImport ? 'nowhere' : 'events_x10',
        }),
      ),
    ];
    figures.push(
      atMost(
        'Its peak memory for 10 million rows, times that for 1 million',
        ten.peakMb / one.peakMb,
        1.3,
        '×',
        mb(ten),
      ),
    );
  };
}

export const SUITES: Record<string, Suite> = {
  ...Object.fromEntries(
    (['stream', 'execute', 'insert'] as const).flatMap((work) =>
      TABLES.map((table) => [`${work}-${table}`, loopback(work, table)]),
    ),
  ),
  ...Object.fromEntries(
    (['stream', 'insert'] as const).flatMap((work) =>
      TABLES.slice(0, 3).map((table) => [`link-${work}-${table}`, slowLink(work, table)]),
    ),
  ),

  'file-import-csv': files('importFile', 'CSV'),
  'file-export-csv': files('exportFile', 'CSV'),
  'file-import-parquet': files('importFile', 'Parquet'),
  'file-export-parquet': files('exportFile', 'Parquet'),

  async raw(arena, { figures }) {
    for (const format of ['csv', 'jsonl', 'parquet']) {
      const path = await arena.file(`events.${format}`, 'events');
      const [ours, theirs] = await arena.race(
        native('insertRaw', 'events', { path }),
        peer('importFile', 'events', { path }),
      );
      const name = `\`insertRaw\` of \`events.${format}\`, times the peer's time to pipe the file`;
      figures.push(atMost(name, ours.wallMs / theirs.wallMs, 1.2, '×', `${ms(ours)} and ${ms(theirs)}`));
    }
    const peakFor = async (table: string): Promise<Measurement> =>
      arena.once(native('insertRaw', 'events', { path: await arena.file('events.csv', table), from: 'nowhere' }));
    const [one, ten] = [await peakFor('events'), await peakFor('events_x10')];
    const name = 'Its peak memory for 10 million rows of CSV, times that for 1 million';
    figures.push(atMost(name, ten.peakMb / one.peakMb, 1.2, '×', `${mb(ten)} and ${mb(one)}`));
  },

  async compat(arena, { figures }) {
    const far = { link: 'far', count: 20 } as const;
    const cases: [name: string, entry: Entry, least: number][] = [
      ...(['metrics', 'logs', 'events', 'documents'] as const).map((table, index): [string, Entry, number] => [
        `\`stream()\` of \`${table}\``,
        peer('stream', table),
        index < 2 ? 2 : 1,
      ]),
      ...(['metrics', 'logs', 'events'] as const).map((table): [string, Entry, number] => [
        `\`json()\` of \`${table}\``,
        peer('execute', table, { mode: 'JSON' }),
        1.5,
      ]),
      ['`insert` of `events`', peer('insert', 'events', { mode: 'array' }), 2.5],
      ['`SELECT 1` on loopback', peer('selectOne', 'events', { count: 2000 }), 1],
      ['A 10-row insert on loopback', peer('smallInserts', 'events', { count: 500, from: 'visits', rows: 10 }), 1],
      // Both wait for one round trip, so they can only draw.
      ['`SELECT 1` over a 40 ms link', peer('selectOne', 'events', far), 0.95],
      ['A 50-row insert over that link', peer('smallInserts', 'events', { ...far, from: 'visits', rows: 50 }), 0.95],
      ['`text()` of `events` as CSV', peer('text', 'events'), 0.8],
      [
        '`insert` of `events` as a stream of CSV',
        peer('importFile', 'events', { path: await arena.file('events.csv', 'events') }),
        0.8,
      ],
    ];
    for (const [name, entry, least] of cases) {
      const [ours, theirs] = await arena.race({ ...entry, contender: 'compat' }, entry);
      figures.push(
        atLeast(
          `Through \`/compat\`: ${name}, times the peer's speed`,
          theirs.wallMs / ours.wallMs,
          least,
          '×',
          `${ms(ours)} and ${ms(theirs)}`,
        ),
      );
    }
  },

  async 'columns-read'(arena, { figures }) {
    const count = Number(await arena.text('SELECT sum(byteSize(*)) FROM metrics'));
    const [ours, touching, floor] = await arena.race(
      native('streamColumns', 'metrics', { mode: 'untouched' }),
      native('streamColumns', 'metrics'),
      {
        contender: 'floor',
        work: 'receive',
        table: 'metrics',
        count,
      },
    );
    figures.push(
      atMost(
        "Streaming `metrics` as columns, times the floor's time",
        ours.wallMs / floor.wallMs,
        1.5,
        '×',
        `${ms(ours)} and ${ms(floor)}; ${ms(touching)} with a sum of all values`,
      ),
    );
  },

  async 'columns-write'(arena, { figures }) {
    const [ours, theirs] = await arena.race(
      native('insertColumns', 'metrics'),
      await arena.fastest(peerModes('insert', 'metrics')),
    );
    figures.push(
      atLeast("`insertColumns` of `metrics`, times the peer's speed", theirs.wallMs / ours.wallMs, 40, '×', ms(ours)),
    );
  },

  async 'select-one'(arena, { figures }) {
    const count = 2000;
    const [ours, theirs] = await arena.race(
      native('selectOne', 'events', { count }),
      peer('selectOne', 'events', { count }),
    );
    const each = ({ wallMs }: Measurement): string => `${(wallMs / count).toFixed(2)} ms`;
    figures.push(
      atLeast(
        "`SELECT 1` in a row, times the peer's speed",
        theirs.wallMs / ours.wallMs,
        2.5,
        '×',
        `${each(ours)} and ${each(theirs)}`,
      ),
    );
  },

  async everyday(arena, { figures }) {
    const far = { link: 'far', compression: true, count: 20 } as const;
    const paused = { ...far, count: 3, pauseMs: 1200 };
    // By then the official client has closed its connection.
    const longPaused = { ...paused, pauseMs: 3000 };
    const varied = { from: 'varied_visits', rows: 50 };
    const cases: [name: string, work: string, entry: Partial<Entry>, limit: number][] = [
      ['A 50-row insert over a 40 ms link', 'smallInserts', { ...far, from: 'visits', rows: 50 }, 1.15],
      [
        'The same with an Enum, clock text, a Tuple, and optional and ignored keys',
        'smallInserts',
        { ...far, ...varied },
        1.15,
      ],
      ['The same after a pause of 1.2 s', 'smallInserts', { ...paused, ...varied }, 2.1],
      ['The same after a pause of 3 s', 'smallInserts', { ...longPaused, ...varied }, 1.15],
      ['A query after a pause over that link', 'selectOne', paused, 1.15],
      ['A 10-row insert on loopback', 'smallInserts', { count: 500, from: 'visits', rows: 10 }, 1],
    ];
    for (const [name, work, entry, limit] of cases) {
      const [ours, theirs] = await arena.race(
        native(work, 'events', entry),
        peer(work, 'events', { ...entry, compression: false }),
      );
      const each = ({ wallMs }: Measurement): string => `${(wallMs / entry.count!).toFixed(1)} ms`;
      const detail = `${each(ours)} and ${each(theirs)}`;
      figures.push(atMost(`${name}, times the peer's time`, ours.wallMs / theirs.wallMs, limit, '×', detail));
    }
  },

  async inserter(arena, { figures }) {
    const rival = await arena.fastest([1000, 10_000, 100_000].map((count) => peer('writeEach', 'events', { count })));
    const [ours, theirs] = await arena.race(native('writeEach', 'events', { watchesStalls: true }), rival);
    const name = '`await write(row)` for each row of `events`, times the speed of an array batcher on the peer';
    figures.push(atLeast(name, theirs.wallMs / ours.wallMs, 3, '×', `${ms(ours)} and ${ms(theirs)}`));
    figures.push(atMost('Longest event-loop stall meanwhile', ours.stallMs, 25, ' ms'));
  },

  async spool(arena, { figures }) {
    const spooled = { mode: 'spool', path: await arena.file('spool') };
    const [many, plain, one, json] = await arena.race(
      native('writeTogether', 'events', { ...spooled, count: 1000 }),
      native('writeTogether', 'events', { count: 1000 }),
      native('writeTogether', 'events', { ...spooled, count: 1 }),
      native('writeJson', 'events', { path: await arena.file('rows.json') }),
    );
    // The rows are generated, since collecting a heap that holds a million of them stalls any program.
    const watched = await arena.race(
      ...[1, 1000].map((count) =>
        native('writeTogether', 'events', {
          ...spooled,
          path: `${spooled.path}-generated`,
          count,
          from: 'nowhere',
          watchesStalls: true,
        }),
      ),
    );
    const alone = 'One caller with a spool, times the time of `writeSync(JSON.stringify(row))`';
    figures.push(
      atLeast(
        '1,000 callers with a spool, times their speed without',
        plain.wallMs / many.wallMs,
        0.5,
        '×',
        `${ms(many)} and ${ms(plain)}`,
      ),
      atMost(alone, one.wallMs / json.wallMs, 3, '×', `${ms(one)} and ${ms(json)}`),
      atMost(
        'Longest event-loop stall with a spool',
        Math.max(...watched.map((run) => run.stallMs)),
        25,
        ' ms',
        `${watched.map((run) => Math.round(run.stallMs)).join(' ms with one caller, ')} ms with 1,000`,
      ),
    );
  },

  async json(arena, { figures }) {
    const count = 30;
    const rival = await arena.fastest(
      ['JSON', 'JSONEachRow'].map((mode) => peer('jsonResponse', 'events', { mode, count })),
    );
    const [ours, theirs] = await arena.race(native('jsonResponse', 'events', { count }), rival);
    const each = ({ wallMs }: Measurement): string => `${(wallMs / count).toFixed(1)} ms`;
    const name = "10,000 rows of `events` as a JSON response body, times the peer's time";
    figures.push(atMost(name, ours.wallMs / theirs.wallMs, 0.5, '×', `${each(ours)} and ${each(theirs)}`));
  },

  async 'no-add-ons'(arena, { figures }) {
    for (const work of ['stream', 'insert']) {
      const entry = native(work, 'events', { compression: true });
      const [usual, portable] = await arena.race(entry, { ...entry, withoutAddOns: true });
      const name = `${work === 'stream' ? 'Streaming' : 'Inserting'} \`events\` with LZ4 and no add-ons, times the time with them`;
      figures.push(atMost(name, portable.wallMs / usual.wallMs, 1.3, '×', `${ms(portable)} and ${ms(usual)}`));
    }
  },

  async import(_, { figures }) {
    execFileSync('npm', ['run', 'build'], { stdio: 'ignore' });
    const timeImport = (name: string): number => {
      const script = `const start = performance.now(); await import('${name}'); console.log(String(performance.now() - start));`;
      return Number(execFileSync(process.execPath, ['--input-type=module', '-e', script]));
    };
    const runs = Array.from({ length: 21 }, () => [timeImport('clickhouse-native'), timeImport('@clickhouse/client')]);
    const [ours, theirs] = [0, 1].map((side) => runs.map((run) => run[side]!).sort((a, b) => a - b)[10]!) as [
      number,
      number,
    ];
    const detail = `${ours.toFixed(0)} ms and ${theirs.toFixed(0)} ms`;
    figures.push(atMost("Importing the main entry, times the peer's time", ours / theirs, 1, '×', detail));
  },

  async checksum(arena, { figures }) {
    const [{ wallMs }] = await arena.race(native('checksum', 'events', { count: 2000 }));
    figures.push(atLeast('Checksum of 1 MiB frames', (2000 * 2 ** 20) / wallMs / 1e6, 3, ' GB/s'));
  },

  async stalls(arena, { figures }) {
    const watched = (entry: Entry): Entry[] =>
      [false, true].map((compression) => ({ ...entry, compression, watchesStalls: true }));
    const streams = await arena.race(...TABLES.slice(0, 3).flatMap((table) => watched(native('stream', table))));
    const inserts = await arena.race(
      ...watched(native('insertGenerated', 'events', { count: 1e6 })),
      ...watched(native('insertColumns', 'metrics')),
    );
    for (const [work, runs] of Object.entries({ streaming: streams, inserting: inserts })) {
      figures.push(
        atMost(`Longest event-loop stall while ${work}`, Math.max(...runs.map((run) => run.stallMs)), 25, ' ms'),
      );
    }
  },

  async 'scale-read'(arena, { figures }) {
    const from = 'events_x10';
    const [one, ten, slow] = await arena.race(
      native('stream', 'events'),
      native('stream', 'events', { from }),
      native('stream', 'events', { from, mode: 'slow' }),
    );
    const peak = Math.max(ten.peakMb, slow.peakMb);
    figures.push(atMost('Peak memory streaming 10 million rows, fast or slow consumer', peak, 250, ' MB'));
    figures.push(atMost('The same, times that for 1 million', peak / one.peakMb, 1.2, '×'));
    figures.push(atMost('Time for 10 million rows, times that for 1 million', ten.wallMs / one.wallMs, 11, '×'));
  },

  async 'scale-write'(arena, { figures }) {
    const [one, ten] = await arena.race(
      native('insertGenerated', 'events', { count: 1e6 }),
      native('insertGenerated', 'events', { count: 1e7 }),
    );
    figures.push(
      atMost(
        'Peak memory inserting 10 million rows from a generator, times that for 1 million',
        ten.peakMb / one.peakMb,
        1.3,
        '×',
        mb(ten),
      ),
    );
  },

  async cursor(arena, { figures }) {
    const [stream, one, ten] = await arena.race(
      native('stream', 'events'),
      native('fetchmany', 'events'),
      native('fetchmany', 'events', { from: 'events_x10' }),
    );
    figures.push(
      atMost('`fetchmany(1000)` over `events`, times the time of `executeIter`', one.wallMs / stream.wallMs, 1.25, '×'),
    );
    figures.push(
      atMost(
        'Its peak memory for 10 million rows, times that for 1 million',
        ten.peakMb / one.peakMb,
        1.2,
        '×',
        mb(ten),
      ),
    );
  },

  async copy(arena, { figures }) {
    const rival = await arena.fastest(['array', 'stream'].map((mode) => peer('copy', 'events', { mode })));
    const [ours, rows, bytes] = await arena.race(
      native('copy', 'events'),
      rival,
      peer('copy', 'events', { mode: 'bytes' }),
    );
    figures.push(
      atLeast(
        "`copy` of `events`, times the peer's speed reading and inserting rows",
        rows.wallMs / ours.wallMs,
        10,
        '×',
        ms(ours),
      ),
    );
    const piping = atLeast(
      "The same, times the peer's speed piping `FORMAT Native` unparsed",
      bytes.wallMs / ours.wallMs,
      0,
      '×',
    );
    figures.push({ ...piping, target: 'none' });
  },
};

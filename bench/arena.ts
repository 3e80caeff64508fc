// Two servers with the tables, and a way to race contenders on them, each in a process of its own.
import { execFile } from 'node:child_process';
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { type EmbeddedServer, startServer } from '../src/embedded/index.js';
import { bundleWorker } from './bundle.js';
import { type Link, linkTo } from './links.js';
import { createStatements, serverFormatFor, type Table, WARM_UP_CALLS } from './tables.js';
import type { Measurement, Ports, Task } from './task.js';

const WRITES = /^(insert|insertColumns|insertRaw|writeEach|writeTogether|copy|importFile)$/;

export type Entry = Omit<Task, 'server' | 'target'> & { link?: Link; onCommit?: boolean; withoutAddOns?: boolean };

export class Arena {
  readonly #rounds: number;
  readonly #source: EmbeddedServer;
  readonly #target: EmbeddedServer;
  #workers!: { tree: string; commit: string | undefined };
  readonly #folder = mkdtempSync(join(tmpdir(), 'bench-'));
  readonly #links = new Map<Link, Ports>();

  private constructor(rounds: number, source: EmbeddedServer, target: EmbeddedServer) {
    this.#rounds = rounds;
    this.#source = source;
    this.#target = target;
  }

  /** With a commit, entries may ask to be run on its source. */
  static async open(rounds: number, commit?: string): Promise<Arena> {
    const arena = new Arena(rounds, await startServer(), await startServer());
    arena.#workers = { tree: await bundleWorker(), commit: commit && (await bundleWorker(commit)) };
    for (const statement of createStatements()) await arena.text(statement);
    await arena.text(await arena.text('SHOW CREATE events_twin FORMAT TSVRaw'), arena.#target);
    const { port, httpPort } = getPorts(arena.#source);
    for (const link of ['slow', 'far'] as const)
      arena.#links.set(link, { port: await linkTo(port, link), httpPort: await linkTo(httpPort, link) });
    return arena;
  }

  async text(query: string, server: EmbeddedServer = this.#source): Promise<string> {
    const response = await fetch(server.httpUrl, { method: 'POST', body: query });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
    return text.trim();
  }

  /** A path for a file. With a table, the server writes its rows there. */
  async file(name: string, table?: string): Promise<string> {
    const path = join(this.#folder, name);
    const body = `SELECT * FROM ${table} FORMAT ${serverFormatFor(name)}`;
    if (table)
      await pipeline((await fetch(this.#source.httpUrl, { method: 'POST', body })).body!, createWriteStream(path));
    return path;
  }

  /** The median measurement of each entry. They take turns, and all that have a checksum must agree on it. */
  async race<Entries extends Entry[]>(...entries: Entries): Promise<{ [Index in keyof Entries]: Measurement }> {
    const runs = entries.map((): Measurement[] => []);
    for (let round = 0; round < this.#rounds; round++) {
      for (const [index, entry] of entries.entries()) runs[index]!.push(await this.once(entry));
    }
    const sources = entries.map(({ from, table }) => from ?? table);
    for (const source of sources) {
      const checksums = new Set(
        runs.filter((_, index) => sources[index] === source).flatMap((all) => all.flatMap((run) => run.checksum ?? [])),
      );
      if (checksums.size > 1) throw new Error(`The contenders disagree on ${source}: ${[...checksums].join(', ')}`);
    }
    return runs.map(medianMeasurement) as { [Index in keyof Entries]: Measurement };
  }

  /** The entry that is fastest in one run of each. */
  async fastest(entries: Entry[]): Promise<Entry> {
    const times: number[] = [];
    if (entries.length > 1) for (const entry of entries) times.push((await this.once(entry)).wallMs);
    return entries[Math.max(times.indexOf(Math.min(...times)), 0)]!;
  }

  async close(): Promise<void> {
    await Promise.all([this.#source.stop(), this.#target.stop()]);
    rmSync(this.#folder, { recursive: true });
  }

  /** One measurement. */
  async once({ link, onCommit, withoutAddOns, ...entry }: Entry): Promise<Measurement> {
    const task: Task = {
      ...entry,
      server: link ? this.#links.get(link)! : getPorts(this.#source),
      target: getPorts(this.#target),
    };
    const worker = onCommit ? this.#workers.commit! : this.#workers.tree;
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [...(withoutAddOns ? ['--no-addons'] : []), worker, JSON.stringify(task)],
      {
        timeout: 300_000,
      },
    );
    if (WRITES.test(entry.work) && entry.from !== 'nowhere')
      await this.#checkTwin(entry.table, entry.work === 'copy' ? this.#target : this.#source);
    if (entry.work === 'smallInserts')
      await this.#checkCount(entry.from!, (entry.count! + WARM_UP_CALLS) * entry.rows!);
    if (entry.work === 'takeEvents') await this.#checkCount('visits', entry.count!);
    return JSON.parse(stdout) as Measurement;
  }

  async #checkCount(table: string, expected: number): Promise<void> {
    const found = Number(await this.text(`SELECT count() FROM ${table}`));
    if (found !== expected) throw new Error(`${table} has ${found} rows, not ${expected}.`);
    await this.text(`TRUNCATE TABLE ${table}`);
  }

  async #checkTwin(table: Table, server: EmbeddedServer): Promise<void> {
    const checksum = (name: string): string =>
      `SELECT count(), sum(cityHash64(${table === 'documents' ? 'id, labels, toString(body)' : 'tuple(*)'})) FROM ${name}`;
    const [expected, found] = [await this.text(checksum(table)), await this.text(checksum(`${table}_twin`), server)];
    if (found !== expected)
      throw new Error(`The rows that were written differ from ${table}: ${found}, not ${expected}.`);
    await this.text(`TRUNCATE TABLE ${table}_twin`, server);
  }
}

function getPorts({ port, httpUrl }: EmbeddedServer): Ports {
  return { port, httpPort: Number(new URL(httpUrl).port) };
}

function medianMeasurement(runs: Measurement[]): Measurement {
  const median = (field: Exclude<keyof Measurement, 'checksum'>): number =>
    runs.map((run) => run[field]).sort((a, b) => a - b)[runs.length >> 1]!;
  return {
    wallMs: median('wallMs'),
    cpuMs: median('cpuMs'),
    peakMb: median('peakMb'),
    stallMs: median('stallMs'),
    p99Ms: median('p99Ms'),
    checksum: runs[0]!.checksum,
  };
}

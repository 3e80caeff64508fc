// The least that JavaScript must do to make or encode the rows of one table: a straight loop for just that table, with no
// network, no server and no unusual value.
import { Client } from '../src/index.js';
import { PAGE_QUERY, serve } from './service.js';
import { createToucher, type Row, sumValues } from './tables.js';
import type { Task, Work } from './task.js';

const BATCH = 256;
const utf8Write = Reflect.get(Buffer.prototype, 'utf8Write') as (text: string, at: number, room: number) => number;

async function readRows({ server, table }: Task): Promise<Row[]> {
  return (await new Client({ host: '127.0.0.1', port: server.port }).execute(`SELECT * FROM ${table}`)).data;
}

/** The bytes of each column, as Native has them. */
function readColumns({ server, table }: Task, names: string[]): Promise<Buffer[]> {
  const read = async (name: string): Promise<Buffer> => {
    const body = `SELECT ${name} FROM ${table} SETTINGS max_threads = 1 FORMAT RowBinary`;
    return Buffer.from(
      await (await fetch(`http://127.0.0.1:${server.httpPort}`, { method: 'POST', body })).arrayBuffer(),
    );
  };
  return Promise.all(names.map(read));
}

/** Makes a batch of strings at each call, as slices of one decoded text where they are ASCII. */
function stringMaker(bytes: Buffer): (values: string[]) => number {
  const view = new DataView(bytes.buffer);
  let at = 0;
  return (values) => {
    const [start, text] = [at, bytes.toString('latin1', at, at + BATCH * (bytes[at]! + 8) * 2)];
    let count = 0;
    for (; count < BATCH && at < bytes.length; count++) {
      let length = bytes[at++]!;
      if (length >= 0x80) length += (bytes[at++]! - 1) << 7;
      let [bits, from] = [0, at];
      for (at += length; from + 4 <= at; from += 4) bits |= view.getInt32(from, true);
      for (; from < at; from++) bits |= bytes[from]!;
      const isSlice = (bits & 0x80808080) === 0 && at - start <= text.length;
      values[count] = isSlice
        ? text.substring(at - length - start, at - start)
        : bytes.toString('utf8', at - length, at);
    }
    return count;
  };
}

const DECODERS: Record<string, (task: Task) => Promise<() => Row[]>> = {
  async metrics(task) {
    const [a, b, c, d] = (await readColumns(task, ['id', 'delta', 'temperature', 'pressure'])).map(
      ({ buffer }) => buffer,
    );
    const [id, delta, temperature, pressure] = [
      new Uint32Array(a!),
      new Int32Array(b!),
      new Float64Array(c!),
      new Float64Array(d!),
    ];
    let row = 0;
    return () => {
      const rows = new Array<Row>(Math.min(BATCH * 4, id.length - row));
      for (let index = 0; index < rows.length; index++, row++)
        rows[index] = { id: id[row], delta: delta[row], temperature: temperature[row], pressure: pressure[row] };
      return rows;
    };
  },

  async logs(task) {
    const makers = (await readColumns(task, ['host', 'trace', 'message'])).map(stringMaker);
    return () => {
      const columns = makers.map(() => new Array<string>(BATCH));
      const rows = new Array<Row>(makers.map((make, index) => make(columns[index]!))[0]!);
      const [host, trace, message] = columns as [string[], string[], string[]];
      for (let index = 0; index < rows.length; index++)
        rows[index] = { host: host[index], trace: trace[index], message: message[index] };
      return rows;
    };
  },
};

function writeAscii(bytes: Buffer, at: number, text: string): number {
  bytes[at++] = text.length;
  for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
  return at;
}

const NIBBLES = Uint8Array.from({ length: 128 }, (_, code) => parseInt(String.fromCharCode(code), 16));

const ENCODERS: Record<string, () => (rows: Row[], from: number, to: number) => void> = {
  events() {
    const [ids, fixed, texts] = [
      new BigUint64Array(BATCH),
      new DataView(new ArrayBuffer(BATCH * 64)),
      Buffer.alloc(BATCH * 256),
    ];
    const keys = new Map<string, number>();
    const keyOf = (text: string): number => keys.get(text) ?? keys.set(text, keys.size).size - 1;
    return (rows, from, to) => {
      for (let index = 0, end = 0; index < to - from; index++) {
        const { id, ts, user_id, country, url, kind, duration, price, session, tags, mobile } = rows[from + index]!;
        const at = index * 64;
        ids[index] = id;
        fixed.setFloat64(at, ts.getTime(), true);
        fixed.setUint32(at + 8, user_id, true);
        fixed.setUint32(
          at + 12,
          keyOf(country) | (keyOf(kind) << 8) | (Number(mobile) << 16) | (Number(duration === null) << 24),
        );
        fixed.setFloat64(at + 16, duration ?? 0, true);
        let cents = 0;
        for (let digit = 0; digit < price.length; digit++)
          if (digit !== price.length - 3) cents = cents * 10 + price.charCodeAt(digit) - 48;
        fixed.setInt32(at + 24, cents, true);
        for (let digit = 0, byte = 32; digit < 36; digit += 2) {
          if (session.charCodeAt(digit) === 45) digit++;
          fixed.setUint8(
            at + byte++,
            (NIBBLES[session.charCodeAt(digit)]! << 4) | NIBBLES[session.charCodeAt(digit + 1)]!,
          );
        }
        end = writeAscii(texts, end, url);
        for (let tag = 0; tag < tags.length; tag++) end = writeAscii(texts, end, tags[tag]);
        fixed.setUint32(at + 28, tags.length, true);
      }
    };
  },

  wide() {
    const view = new DataView(new ArrayBuffer(BATCH * 1024));
    const stores = [
      (value: string) => `view.setInt32(at, ${value} | 0, true); at += 4;`,
      (value: string) => `view.setFloat64(at, ${value}, true); at += 8;`,
      (value: string) => `at = writeAscii(bytes, at, ${value});`,
      (value: string) => `bytes[at++] = ${value} ? 1 : 0;`,
    ];
    const steps = Array.from({ length: 100 }, (_, column) => stores[column % 4]!(`row.c${column}`));
    const source = `return (rows, from, to) => {
      for (let at = 0; from < to; from++) { const row = rows[from]; ${steps.join(' ')} }
    }`;
    return new Function('view', 'bytes', 'writeAscii', source)(view, Buffer.from(view.buffer), writeAscii);
  },

  /** This knows the paths and their types, which a driver must find in each row. */
  documents() {
    const view = new DataView(new ArrayBuffer(BATCH * 1024));
    const bytes = Buffer.from(view.buffer);
    return (rows, from, to) => {
      for (let at = 0; from < to; from++) {
        const { id, labels, body } = rows[from]!;
        view.setInt32(at, id, true);
        view.setBigInt64(at + 4, body.user.id, true);
        view.setFloat64(at + 12, body.score, true);
        bytes[at + 20] = body.active ? 1 : 0;
        at = writeAscii(bytes, writeAscii(bytes, at + 21, body.user.name), body.path);
        for (const [key, value] of labels) at = writeAscii(bytes, writeAscii(bytes, at, key), value);
      }
    };
  },

  logs() {
    const bytes = Buffer.alloc(BATCH * 1024);
    return (rows, from, to) => {
      let [at, traces] = [0, ''];
      for (let index = from; index < to; index++) {
        const { host, trace, message } = rows[index]!;
        at = writeAscii(bytes, at, host);
        traces = traces + String.fromCharCode(trace.length) + trace;
        at += 1 + (bytes[at] = utf8Write.call(bytes, message, at + 1, message.length * 3));
      }
      utf8Write.call(bytes, traces, at, traces.length);
    };
  },
};

export const ROW_FLOORS: Record<string, Work> = {
  async stream(task) {
    const [next, touch] = [await DECODERS[task.table]!(task), createToucher(task.table, false)];
    return async () => {
      let sum = 0;
      for (let rows; (rows = next()).length > 0;) sum = sumValues(rows, touch, sum);
      return sum;
    };
  },

  /** The rows are made once, so that only `JSON.stringify` and HTTP are left. */
  async servePages({ server, count }) {
    const { data } = await new Client({ host: '127.0.0.1', port: server.port }).execute(PAGE_QUERY, { decode: 'json' });
    return () => serve(count!, async (_, response) => response.end(JSON.stringify(data)));
  },

  async encode(task) {
    const [rows, encode] = [await readRows(task), ENCODERS[task.table]!()];
    return async () => {
      for (let from = 0; from < rows.length; from += BATCH) encode(rows, from, Math.min(from + BATCH, rows.length));
    };
  },
};

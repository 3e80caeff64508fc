// The least that any driver must do: receive a result's Native bytes over TCP, and drop them.
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLOSING_BLOCK, MAX_REVISION, Revision } from '../src/protocol/index.js';
import { writeBlock } from '../src/protocol/packets/block.js';
import { CLIENT } from '../src/protocol/packets/codes.js';
import { writeAddendum, writeHello } from '../src/protocol/packets/hello.js';
import { writeQuery } from '../src/protocol/packets/query.js';
import { Writer } from '../src/wire/index.js';
import { ROW_FLOORS } from './row-floors.js';
import type { Work } from './task.js';

const LOGIN = {
  clientName: 'floor',
  clientRevision: MAX_REVISION,
  database: '',
  user: 'default',
  password: '',
  quotaKey: '',
};
const PEER = new Revision(MAX_REVISION);

export const WORKS: Record<string, Work> = {
  ...ROW_FLOORS,

  /** `count` is the size of the data. Without parsing, nothing else tells where the reply ends. */
  async receive({ server, table, count }) {
    let onBytes = (_size: number): void => {};
    const callback = (size: number): boolean => (onBytes(size), true);
    const socket = connect({
      host: '127.0.0.1',
      port: server.port,
      noDelay: true,
      onread: { buffer: Buffer.alloc(2 ** 20), callback },
    });
    const send = (write: (out: Writer) => void): void => {
      const out = new Writer();
      write(out);
      socket.write(out.written);
    };
    const query = (text: string): void =>
      send((out) => {
        writeQuery(out, { id: '', text }, LOGIN, false, PEER);
        out.varint(CLIENT.data);
        out.string('');
        writeBlock(out, CLOSING_BLOCK, PEER);
      });
    send((out) => writeHello(out, LOGIN));
    send((out) => writeAddendum(out, LOGIN, PEER));
    query('SELECT 1');
    await sleep(100);
    return () =>
      new Promise<void>((resolve) => {
        let left = count!;
        onBytes = (size) => void ((left -= size) <= 0 && resolve());
        query(`SELECT * FROM ${table}`);
      });
  },
};

// Real replies of the server as bytes, and a way to parse bytes with no socket.
import { ColumnCodecs } from '../../src/columns/index.js';
import { MAX_REVISION, Revision } from '../../src/protocol/index.js';
import { PacketReader } from '../../src/protocol/packet-reader.js';
import { Reader } from '../../src/wire/index.js';
import { EVERY_TYPE } from './families.js';

/** Queries whose replies hold every family of types, every layout of a column and every kind of packet. */
export const RICH_QUERIES = [
  `SELECT number, ${EVERY_TYPE.values} FROM numbers(5) SETTINGS max_block_size = 3`,
  `SELECT number % 3 AS k, groupArray(repeat('é', number * 20)) FROM numbers(9) GROUP BY k WITH TOTALS SETTINGS extremes = 1`,
  `SELECT s, t, n FROM (SELECT toString(number) AS s, (s, [s]) AS t FROM numbers(4)) ARRAY JOIN range(30) AS n`,
  `SELECT CAST(concat('{"a":', toString(number), ',"b":[{"c":"x"}],"d":[1.5,"y"]}'), 'JSON(max_dynamic_paths=1)'),
     CAST((number, map('k', [today()])), 'Dynamic(max_types=0)') FROM numbers(3) SETTINGS send_logs_level = 'debug'`,
];

/** Parses a reply that arrives in these chunks. Gives the values of its blocks, and the kinds of the other packets. */
export async function parseReply(chunks, compressed) {
  const input = new Reader();
  const packets = new PacketReader(input, new Revision(MAX_REVISION), compressed);
  const context = { queryId: 'q', codecs: new ColumnCodecs({}, 'UTC') };
  const found = [];
  for (let next = 0; !/^(end|exception|truncated)$/.test(found.at(-1)?.kind);) {
    const parser = packets.read(context);
    let step = parser.next();
    for (; !step.done; step = parser.next()) {
      if (step.value) await step.value;
      else if (next < chunks.length) input.append(chunks[next++]);
      else return [...found, { kind: 'truncated' }];
    }
    const { kind, block } = step.value;
    found.push({ kind, columns: block?.columns.map(({ data }) => Array.from(data.slice(0, block.rows))) });
  }
  return found;
}

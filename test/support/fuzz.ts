// Feeds damaged replies, type names and files to the parsers. Only the driver's own errors may come out.
// Arguments: the number of rounds, a seed, and a server's URL (by default, one is started).
import { connect, createServer } from 'node:net';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createCodec, createContext, parseType } from '../../src/columns/index.js';
import { startServer } from '../../src/embedded/index.js';
import { ClickHouseError, Client } from '../../src/index.js';
import { readHello } from '../../src/protocol/packets/hello.js';
import { MAX_REVISION } from '../../src/protocol/index.js';
import { Reader } from '../../src/wire/index.js';
import { ALL_TYPES, SAMPLES } from './families.js';
import { parseFile, recordFiles } from './fuzz-files.js';
import { seededRandom } from './random.js';
import { parseReply, RICH_QUERIES } from './replies.js';

const MAX_RESIDENT_MB = 600;
const MAX_ROUND_MS = 5000;
const [rounds, seed] = [Number(process.argv[2] ?? 300_000), Number(process.argv[3] ?? Date.now() % 1e6)];
const random = seededRandom(seed);
const pick = (items) => items[random(items.length)];

/** What the server sends for the handshake, and for each query. */
async function recordReplies(url) {
  let chunks = [];
  const recorder = createServer((socket) => {
    const upstream = connect(Number(new URL(url).port), '127.0.0.1');
    socket
      .pipe(upstream)
      .on('data', (chunk) => chunks.push(chunk))
      .pipe(socket);
  });
  await once(recorder.listen(0, '127.0.0.1'), 'listening');
  const replies = [];
  for (const compression of [false, 'lz4']) {
    await using client = new Client(url, { port: recorder.address().port, compression, settings: ALL_TYPES });
    const record = async (kind, call) => {
      chunks = [];
      await call();
      replies.push({ kind, compressed: compression !== false, bytes: Buffer.concat(chunks) });
    };
    await record('hello', () => client.ping());
    // Without the counters, which would be most of a small reply.
    const single = SAMPLES.map(
      ({ expression }) => `SELECT ${expression} AS v, [v, v] AS a, CAST([v], 'Dynamic(max_types=0)') AS d
      FROM numbers(3) SETTINGS send_profile_events = 0`,
    );
    for (const query of compression ? RICH_QUERIES : [...RICH_QUERIES, ...single, 'SELECT throwIf(1)']) {
      await record('reply', () => client.execute(query).catch(() => {}));
    }
  }
  recorder.close();
  return replies;
}

const LOUD_BYTES = [
  ...[...'"\'\\\n\r,[{'].map((character) => [character.charCodeAt(0)]),
  [0],
  [1],
  [0x7f],
  [0x80],
  [0xff],
  [0xff, 0xff, 0xff, 0x07],
  [0xff, 0xff, 0xff, 0x7f, 0, 0, 0, 0],
  Array(9).fill(0xff),
];

function damage(original) {
  let bytes = Buffer.from(original);
  for (let edits = 1 + random(3); edits > 0; edits--) {
    const at = random(bytes.length);
    const splice = (removed, added) =>
      Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);
    const [loud, from] = [pick(LOUD_BYTES), random(bytes.length)];
    bytes = pick([
      () => splice(1, [bytes[at] ^ (1 << random(8))]),
      () => splice(1, [random(256)]),
      () => splice(loud.length, loud),
      () => splice(1, loud),
      () => splice(1 + random(8), []),
      () => splice(0, bytes.subarray(from, from + random(40))),
    ])();
  }
  return bytes;
}

function damageType() {
  const { type } = pick(SAMPLES);
  const at = random(type.length);
  const piece = pick([
    ...'(),\'`"\\= .-0',
    '99999999999',
    'SKIP ',
    'constructor',
    '__proto__',
    'Array('.repeat(3000),
    pick(SAMPLES).type,
  ]);
  return type.slice(0, at) + piece + type.slice(at + random(4));
}

const embedded = process.argv[4] ? undefined : await startServer();
const replies = await recordReplies(process.argv[4] ?? embedded.url);
const folder = mkdtempSync(join(tmpdir(), 'fuzz-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const files = await recordFiles(process.argv[4] ?? embedded.url, folder);
await embedded?.stop();

let refused = 0;
for (let round = 0; round < rounds; round++) {
  const { kind, compressed, bytes } = pick(replies);
  const file = round % 8 === 1 ? pick(files) : undefined;
  const input = round % 4 === 0 ? damageType() : damage(file?.bytes ?? bytes);
  const started = performance.now();
  try {
    if (typeof input === 'string') createCodec(parseType(input), createContext({}, 'UTC')).builder();
    else if (file) await parseFile(file, input, folder, random(1000));
    else if (kind === 'hello') readHello(new Reader(input), MAX_REVISION, { host: 'fuzz', port: 0 }).next();
    else await parseReply([input], compressed);
  } catch (error) {
    if (!(error instanceof ClickHouseError))
      throw new Error(`Round ${round} of seed ${seed}: ${input.toString('hex')}`, { cause: error });
    refused++;
  }
  const [elapsedMs, residentMb] = [performance.now() - started, process.memoryUsage.rss() / 2 ** 20];
  if (elapsedMs > MAX_ROUND_MS || residentMb > MAX_RESIDENT_MB) {
    throw new Error(
      `Round ${round} of seed ${seed} took ${elapsedMs} ms and ${residentMb} MB: ${input.toString('hex')}`,
    );
  }
}
console.log(`${rounds} damaged inputs from seed ${seed}: ${refused} refused, and no foreign error.`);

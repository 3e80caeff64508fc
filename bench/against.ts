// npm run bench:against -- COMMIT [--rounds 5] [--lz4] work:table...
// Alternates the working tree with a commit, for works of bench/native.ts such as stream:events or selectOne:events:2000.
// With the word peer in place of COMMIT, the other side is the official client.
// A file's work names its format, as in importFile:events:csv, and compat.stream:events runs that work of peer.ts on /compat.
import { parseArgs } from 'node:util';
import { Arena, type Entry } from './arena.js';
import type { Table } from './tables.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' }, lz4: { type: 'boolean' }, stalls: { type: 'boolean' } },
});
const [commit, ...works] = positionals;
if (works.length === 0) throw new Error('Name a commit and a work, as in: HEAD stream:events');

const arena = await Arena.open(Number(values.rounds), commit === 'peer' ? undefined : commit);
for (const name of works) {
  const [work, table, argument] = name.replace('compat.', '').split(':') as [string, Table, string?];
  const file = `${table}.${argument}`;
  const entry: Entry = {
    contender: name.startsWith('compat.') ? 'compat' : 'native',
    work,
    table,
    count: Number(argument),
    ...(work.endsWith('File') && { path: await arena.file(file, work === 'importFile' ? table : undefined) }),
    ...(work === 'smallInserts' && { from: 'visits', rows: 10 }),
    ...(name.startsWith('compat.') && { mode: work === 'insert' ? 'array' : 'JSON' }),
    compression: values.lz4,
    watchesStalls: values.stalls,
  };
  const [tree, old] = await arena.race(
    entry,
    commit === 'peer' ? { ...entry, contender: 'peer' } : { ...entry, onCommit: true },
  );
  const fields = ['wallMs', 'cpuMs', 'peakMb', ...(values.stalls ? (['stallMs'] as const) : [])] as const;
  const cells = fields.map(
    (field) =>
      `${field} ${Math.round(old[field])} > ${Math.round(tree[field])} (${(old[field] / tree[field]).toFixed(2)}×)`,
  );
  console.log(name.padEnd(24), cells.join('   '));
}
await arena.close();

import { expect, test } from 'vitest';
import { decide } from '../../src/delivery/decide.js';
import { NetworkError, ServerError, TimeoutError, UsageError } from '../../src/index.js';
import { TableChangedError } from '../../src/insert/index.js';

const FIRST = {
  ...{ earlier: [], isExhausted: false, mayBeStored: false, canSplit: true, losesValues: false },
  ...{ hostCount: 2, ownsPartitionLimit: false, deduplicates: true },
};
const server = (code, message = 'It failed.') => new ServerError(message, { code });
const ERRORS = {
  'a lost connection': new NetworkError('Lost.'),
  silence: new TimeoutError('Silent.'),
  'too many parts': server(252),
  'too many parts in a view': server(252, 'Too many parts: while pushing to view v'),
  'too many partitions': server(252, 'Too many partitions for single INSERT block'),
  'a read-only table': server(242),
  'a server that is starting': server(667),
  'a timeout of the server': server(159),
  'a cancellation': server(394),
  'a constraint': server(469),
  "a shard's constraint": server(469, 'Received from shard:9000.'),
  'a default that throws': server(153, "Division by zero: while executing 'FUNCTION intDiv(1, n)'"),
  'a view that throws': server(153, "while executing 'FUNCTION intDiv(1, n)': while pushing to view v"),
  'a changed table': new TableChangedError(),
  'no such table': server(60),
  'no grant': server(497),
  'a mistake of the caller': new UsageError('Closed.'),
};

test.each([
  ['a lost connection', {}, 'retry'],
  ['a lost connection', { isExhausted: true }, 'give up'],
  ['too many parts', {}, 'retry'],
  ['a timeout of the server', {}, 'retry'],
  ['too many parts in a view', { earlier: ['temporary'] }, 'retry'],
  ['too many parts in a view', { deduplicates: false }, 'retry'],
  ['too many parts in a view', { earlier: ['temporary'], deduplicates: false }, 'give up'],
  ['silence', {}, 'next host'],
  ['silence', { isExhausted: true }, 'give up'],
  ['a read-only table', {}, 'next host'],
  ['a server that is starting', {}, 'next host'],
  ['a cancellation', { earlier: ['cancelled', 'temporary'] }, 'retry'],
  ['a cancellation', { earlier: ['cancelled', 'cancelled'] }, 'give up'],
  ['a changed table', {}, 'encode again'],
  ['a changed table', { losesValues: true }, 'next host'],
  ['a changed table', { losesValues: true, earlier: ['table changed'] }, 'encode again'],
  ['a changed table', { earlier: Array(9).fill('table changed') }, 'give up'],
  ['a changed table', { earlier: Array(9).fill(['table changed', 'host']).flat() }, 'encode again'],
  ['a constraint', {}, 'split'],
  ['a constraint', { mayBeStored: true }, 'give up'],
  ['a constraint', { canSplit: false }, 'give up'],
  ['a default that throws', {}, 'split'],
  ["a shard's constraint", {}, 'give up'],
  ['a view that throws', {}, 'give up'],
  ['too many partitions', {}, 'lift limit'],
  ['too many partitions', { ownsPartitionLimit: true }, 'give up'],
  ['too many partitions', { earlier: ['partitions'] }, 'give up'],
  ['no such table', {}, 'give up'],
  ['no grant', {}, 'give up'],
  ['a mistake of the caller', {}, 'give up'],
])('after %s with %j: %s', (name, history, step) => {
  expect(decide(ERRORS[name], { ...FIRST, ...history })).toBe(step);
});

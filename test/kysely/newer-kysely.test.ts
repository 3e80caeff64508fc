// The other tests of this folder again on Kysely 0.29, and the cancellation that it has added.
import { sql } from 'kysely';
import { describe, expect, test, vi } from 'vitest';
import { toArray, useServer } from '../support/server.js';
import { openKysely } from './support.js';

vi.mock('kysely', () => import('kysely-0.29'));

describe('queries', () => import('./kysely.test.js'));
describe('schemas', () => import('./schema.test.js'));
describe('against PostgreSQL', () => import('./postgres.test.js'));

describe('an abort', () => {
  const server = useServer();

  test.each([
    ['the default strategy', (query, signal) => query.execute({ signal })],
    ['cancel query', (query, signal) => query.execute({ signal, inflightQueryAbortStrategy: 'cancel query' })],
    ['kill session', (query, signal) => query.execute({ signal, inflightQueryAbortStrategy: 'kill session' })],
    ['a stream', (query, signal) => toArray(query.stream({ signal }))],
  ])('stops the query on the server, with %s', async (_, run) => {
    const [controller, printed] = [new AbortController(), vi.spyOn(console, 'error')];
    const db = openKysely(server);
    const result = run(db.selectFrom('system.numbers').select(sql`sum(sleepEachRow(1e-6))`.as('n')), controller.signal);
    await expect.poll(() => server.count(`system.processes WHERE query LIKE 'select sum(sleepEachRow(1e-6%'`)).toBe(1);
    controller.abort(new Error('Enough.'));
    await expect(result).rejects.toThrow('Enough.');
    await server.untilIdle();
    await db.destroy();
    expect(printed).not.toHaveBeenCalled();
  });
});

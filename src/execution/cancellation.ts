// Stops a query on the server.
import { quoteName, quoteString } from '../columns/index.js';
import { appendToMessage, ServerError, TimeoutError } from '../errors/index.js';
import type { Connection } from '../protocol/index.js';
import { Deadline, succeedsWithin } from '../runtime/index.js';
import type { ConnectionSource } from '../sessions/index.js';

/** The server looks for a Cancel about every 100 ms, unless it is deep in one step. */
const GRACE_MS = 500;
const KILL_TIMEOUT_MS = 2000;

const cancellations = new Map<string, Promise<void>>();

/** Sends Cancel. If the query does not end soon, drops the socket and kills it from another. Never rejects. */
export function cancelQuery(connection: Connection, queryId: string, connections: ConnectionSource): Promise<void> {
  const cancellation = cancelOrKill(connection, queryId, connections).finally(() => cancellations.delete(queryId));
  cancellations.set(queryId, cancellation);
  return cancellation;
}

/** A query that reuses an id must wait for this, or it could get the KILL that is meant for the one before. */
export async function untilCancelled(queryId: string): Promise<void> {
  await cancellations.get(queryId);
}

async function cancelOrKill(connection: Connection, queryId: string, { hosts }: ConnectionSource): Promise<void> {
  if (connection.cancel() && (await succeedsWithin(GRACE_MS, connection.drain()))) return;
  connection.close();
  const deadline = new Deadline().expireAfter(KILL_TIMEOUT_MS, () => new TimeoutError('KILL QUERY took too long.'));
  const killed = deadline.run(async (signal) =>
    killOn(await hosts.connectTo(connection.address, signal), queryId, signal),
  );
  // The caller already has its error. A server that cannot be reached will notice the closed socket by itself.
  await killed.catch(() => {});
}

/** Kills a query wherever it runs: through one host for a cluster, otherwise on every host that can be reached. */
export async function kill(
  connections: ConnectionSource,
  queryId: string,
  cluster: string | undefined,
  signal: AbortSignal,
): Promise<void> {
  const { hosts, config } = connections;
  if (cluster !== undefined) return killOn(await hosts.connect(signal), queryId, signal, cluster);
  const outcomes = await Promise.allSettled(
    config.addresses.map(async (address) => killOn(await hosts.connectTo(address, signal), queryId, signal)),
  );
  const failures = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason as Error] : []));
  const refusal = failures.find((failure) => failure instanceof ServerError);
  if (refusal || failures.length === outcomes.length) throw refusal ?? failures[0]!;
}

/** Uses a connection of its own, since all others may be busy with what is to be killed. */
async function killOn(connection: Connection, queryId: string, signal: AbortSignal, cluster?: string): Promise<void> {
  const where = cluster === undefined ? '' : ` ON CLUSTER ${quoteName(cluster)}`;
  try {
    await connection.ask(`KILL QUERY${where} WHERE query_id = ${quoteString(queryId)} ASYNC`, signal);
  } catch (error) {
    if (error instanceof ServerError && error.codeName === 'ACCESS_DENIED')
      appendToMessage(
        error,
        'kill() needs GRANT SELECT ON system.processes, and for the queries of other users GRANT KILL QUERY ON *.*.',
      );
    throw error;
  } finally {
    connection.close();
  }
}

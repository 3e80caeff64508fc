// Finds the columns for which an inserter encodes its rows.
import type { InsertOptions } from '../config/index.js';
import { lookUpTarget, type Target } from '../insert/index.js';
import { Attempts, onHost, type RetryPolicy, type Route } from './attempts.js';
import { askThrough, readDefinition } from './table-definition.js';

/** The longest time that a refused row holds up the writes behind it, while the table is looked at again. */
const RECHECK_TIMEOUT_MS = 2000;

/**
 * Asks for the table until the server answers, or only once if a spool has `remembered` it, which then serves instead.
 * See {@link findCurrentTargets} for the result.
 */
export async function findFirstTargets(
  route: Route,
  policy: RetryPolicy,
  options: InsertOptions,
  remembered: Target | undefined,
): Promise<Target[]> {
  if (remembered) {
    const current = await findCurrentTargets(route, options);
    return current.length > 0 ? current : [remembered];
  }
  const attempts = new Attempts(route, policy);
  const first = await attempts.repeat(() => lookUp({ ...route, connections: attempts.connections }, options));
  return route.connections.config.roundRobin ? [...(await findCurrentTargets(route, options)), first] : [first];
}

/** The table as each host that takes inserts has it now. A migration reaches one before the others, so the widest comes first. */
export async function findCurrentTargets(route: Route, options: InsertOptions): Promise<Target[]> {
  const { roundRobin, addresses } = route.connections.config;
  const alive = addresses.filter((address) => !route.connections.hosts.hasBetterThan(address));
  const outcomes = await Promise.allSettled(
    (roundRobin ? alive : [undefined]).map((host) =>
      lookUp({ ...route, connections: onHost(route.connections, host) }, { ...options, timeoutMs: RECHECK_TIMEOUT_MS }),
    ),
  );
  const targets = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
  return targets.sort((a, b) => b.columns.length - a.columns.length);
}

async function lookUp({ connections, table }: Route, options: InsertOptions): Promise<Target> {
  const target = await lookUpTarget(connections, table, options);
  if (!target.columns.some(({ nest }) => nest)) return target;
  // A table can allow the parts of a Nested column to differ in length, and only its definition tells.
  const definition = await readDefinition(table, askThrough(connections, options)).catch(() => undefined);
  return { ...target, checksNestedLengths: definition?.sharesNestedOffsets ?? false };
}

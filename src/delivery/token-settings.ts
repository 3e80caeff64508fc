// The settings under which a token stores a batch once, and a success means "stored", whatever the user's profile says.
import type { Settings } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import type { OptionalSettings } from '../execution/index.js';

/** Without these the server would not look at the token. */
export const DEDUPLICATION_SETTINGS: Readonly<Record<string, string>> = {
  // It comes first: before 26.1 the server refuses it beside an asynchronous insert, in a message that names both.
  deduplicate_blocks_in_dependent_materialized_views: '1',
  insert_deduplicate: '1',
  deduplicate_insert: 'enable',
};

/** `chosen` are the user's own settings, which are left alone. With `isStrict`, going on without deduplication is an error. */
export function tokenSettings(
  { setting, isRefused }: Parameters<OptionalSettings>[0],
  chosen: Settings,
  isStrict: boolean,
): Record<string, string> {
  const wanted: Record<string, string> = {
    ...DEDUPLICATION_SETTINGS,
    async_insert: '0',
    // These two count where the profile, the table or the user makes the insert asynchronous after all.
    wait_for_async_insert: '1',
    async_insert_deduplicate: '1',
    // The older name of `distributed_foreground_insert`, which every server knows.
    ...(chosen.distributed_foreground_insert === undefined && { insert_distributed_sync: '1' }),
    // A read-only replica would otherwise keep trying for over two minutes, while another host could take the rows.
    ...(setting('insert_keeper_max_retries') === undefined && { insert_keeper_max_retries: '2' }),
  };
  const isAsync = isRefused('async_insert');
  const vital = [
    ...(isAsync ? ['wait_for_async_insert'] : []),
    // Where `deduplicate_insert` is accepted and known, it overrides the older two, but that cannot be told from here.
    ...(isStrict ? ['insert_deduplicate', 'deduplicate_insert'] : []),
    ...(isStrict && isAsync && setting('deduplicate_insert') === 'backward_compatible_choice'
      ? ['async_insert_deduplicate']
      : []),
  ];
  const missing = vital.find((name) => isRefused(name) && chosen[name] === undefined);
  if (missing)
    throw new UsageError(
      `The user's profile does not allow ${missing} = ${wanted[missing]}, without which rows could be lost or stored twice.`,
    );
  return Object.fromEntries(Object.entries(wanted).filter(([name]) => chosen[name] === undefined));
}

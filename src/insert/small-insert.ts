// An insert in one round trip. The rows are encoded for the cached schema and sent inside the statement, together with
// that schema, so the server refuses them if it is out of date.
import { ConversionError, UsageError } from '../errors/index.js';
import { isOn } from '../runtime/index.js';
import type { BlockSource } from './block-source.js';
import { type InlineOutcome, sendInline, takesInlineRows } from './inline-rows.js';
import type { InsertCall } from './insert-call.js';
import type { InsertTable } from './insert-table.js';
import type { SealedBlock } from './sealed-block.js';

/** A larger insert is sent as blocks, which can be compressed and cost the server less. */
const MAX_BYTES = 128 * 1024;

/** Says whether it has stored the rows. If not, it has not used up the source either. */
export async function sendSmall(call: InsertCall, table: InsertTable, source: BlockSource): Promise<boolean> {
  // The server could not tell that a table's columns have changed their order, and a user's own settings may be placeholders.
  if (!source.whole || !table.parts || table.choice === 'in order' || call.job.statement.settings.size > 0)
    return false;
  // An asynchronous insert that is not waited for would never report the refusal.
  if (!takesInlineRows(call) || !isOn(call.setting('wait_for_async_insert') ?? '1')) return false;

  if (table.schema) {
    const outcome = await attempt(call, table, source);
    if (outcome !== 'stale') return outcome === 'stored';
    table.forget();
  }
  // With named columns, the reply to a plain INSERT gives the schema, and needs no grant for `DESCRIBE`.
  if (table.choice !== 'by key') return false;
  await table.describe();
  return (await attempt(call, table, source)) === 'stored';
}

async function attempt(call: InsertCall, table: InsertTable, source: BlockSource): Promise<InlineOutcome> {
  let blocks: readonly SealedBlock[] | undefined;
  try {
    blocks = source.whole!(table.target(), MAX_BYTES);
  } catch (error) {
    // The value may fit the table as it is now. If it does not, the same error comes again with the fresh schema.
    if (!table.isFresh && (error instanceof ConversionError || error instanceof UsageError)) return 'stale';
    throw error;
  }
  return blocks ? sendInline(call, table, blocks) : 'unsuitable';
}

// Failures that come from behind the table of an insert.
import { ServerError } from '../errors/index.js';

/** Whether a materialized view has failed. */
export function isFromView(error: unknown): boolean {
  return error instanceof ServerError && /while pushing to view/.test(error.message);
}

/** A view or a shard fails when the table, or another shard, may already have the rows. */
export function isFromDownstream(error: ServerError): boolean {
  return isFromView(error) || /Received from|Insertion status/.test(error.message);
}

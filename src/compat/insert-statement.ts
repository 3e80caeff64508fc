// An INSERT that the user wrote, with the bytes that follow it.
import { randomUUID } from 'node:crypto';
import type { RawData } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { TOKEN } from '../insert/index.js';
import type { QueryInfo } from '../results/index.js';
import { deferStreamError } from '../runtime/index.js';
import { analyse, asKeyword, parseInsert, tokenEnd, toSql, unquoteToken } from '../sql/index.js';
import { findFormatClause } from './body.js';
import type { Call } from './call.js';

/** Runs the statement, and has the server parse the data. */
export function insertAfterStatement(call: Call, statement: string, data: RawData): Promise<QueryInfo> {
  deferStreamError(data);
  const { tokens, valuesAt, settings, awaitsRows } = analyse(statement);
  const clause =
    findFormatClause(statement) ?? (valuesAt >= 0 ? { name: 'Values', start: tokens[valuesAt]!.start } : undefined);
  if (!clause || !awaitsRows)
    throw new UsageError('With "values", the query must be an INSERT that ends in FORMAT and the name of a format.');
  const head = statement.slice(0, clause.start);
  const options = call.insertOptions;
  const { signal } = options;
  const inputAt = tokens.findIndex((token, at) => asKeyword(token) === 'INPUT' && tokens[at + 1]?.text === '(');
  const parsed = parseInsert(toSql(statement));
  if (inputAt < 0 || parsed) {
    // Data that is cut into several statements needs a token for each, which the statement's own would override.
    const parts = settings.has(TOKEN) ? undefined : parsed;
    return call.db.insertBytes({ ...parts, written: toSql(head) }, call.watch(data), {
      ...options,
      format: clause.name,
    });
  }

  // Over TCP, `input()` takes only Native blocks. So the server parses the data into a temporary table, which stands in.
  const [structure, closer] = tokens.slice(inputAt + 2, inputAt + 4);
  if (structure?.kind !== 'string' || closer?.text !== ')')
    throw new UsageError("Give input() its columns as one string, as in input('id UInt32').");
  const table = `_input_${randomUUID().replaceAll('-', '')}`;
  const parsing = { ...options.settings, ...Object.fromEntries(settings) };
  return call.db.withSession(async (session) => {
    await session.runOwnQuery(`CREATE TEMPORARY TABLE ${table} (${unquoteToken(structure)})`, { signal });
    try {
      await session.insertRaw(table, call.watch(data), { format: clause.name, settings: parsing, signal });
      const fromTable = head.slice(0, tokens[inputAt]!.start) + table + head.slice(tokenEnd(closer));
      return (await session.execute(fromTable, options)).info;
    } finally {
      // If this fails the session is lost, and the table with it.
      await session.runOwnQuery(`DROP TEMPORARY TABLE ${table}`, {}).catch(() => {});
    }
  });
}

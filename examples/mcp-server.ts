// npx tsx examples/mcp-server.ts
// An MCP server over stdio. A query's whole result stays in ClickHouse, and the model asks small questions of it.
// Exports go to the folder EXPORT_DIR, by default the temporary one.
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { Pool } from 'clickhouse-native';
import { ResultCache } from 'clickhouse-native/cache';
import { z } from 'zod';
import { serverUrl } from './support.js';

const pool = Pool.shared(await serverUrl(), { timeoutMs: 60_000 });
const cache = new ResultCache(pool, { ttlSeconds: 24 * 3600 });
const server = new McpServer({ name: 'clickhouse', version: '1.0.0' });

/** The SDK reports what a tool throws to the model, and the driver's messages say what to do. */
function reply(value: unknown) {
  const text = JSON.stringify(value, (_key, item: unknown) => (typeof item === 'bigint' ? String(item) : item));
  return { content: [{ type: 'text' as const, text }] };
}

server.registerTool('list_databases', { description: 'Lists the databases.' }, async () => {
  return reply((await pool.execute('SHOW DATABASES', { shape: 'columns' })).data.name);
});

server.registerTool(
  'list_tables',
  { description: "Lists a database's tables, with their columns.", inputSchema: { database: z.string() } },
  async (params) => {
    const query = `SELECT table, groupArray(name || ' ' || type) AS columns FROM system.columns
                   WHERE database = {database:String} GROUP BY table ORDER BY table`;
    return reply((await pool.execute(query, { params })).data);
  },
);

server.registerTool(
  'run_query',
  {
    description: 'Runs a read-only query. Gives the first rows, their total, and a cacheKey for the other tools.',
    inputSchema: { query: z.string(), timeoutSeconds: z.number().positive().max(60).default(30) },
  },
  async ({ query, timeoutSeconds }, { signal }) => {
    // Not storeQuery: that would run the model's SQL inside an INSERT, with the right to write.
    const options = {
      settings: { readonly: 1 },
      decode: { map: 'object' },
      timeoutMs: timeoutSeconds * 1000,
      signal,
    } as const;
    return reply(await cache.store(pool.executeIter(query, options), { signal }));
  },
);

server.registerTool(
  'query_cache',
  {
    description: 'Filters, groups, sorts and limits the result of an earlier run_query.',
    inputSchema: {
      cacheKey: z.string(),
      conditions: z
        .object({
          field: z.string(),
          op: z.enum(['=', '!=', '>', '<', '>=', '<=', 'contains', 'not_contains']),
          value: z.union([z.string(), z.number(), z.boolean(), z.null()]),
        })
        .array()
        .optional(),
      aggregate: z
        .object({ field: z.string().optional(), op: z.enum(['count', 'sum', 'avg', 'min', 'max', 'uniq']) })
        .optional(),
      groupBy: z.string().optional(),
      sortBy: z.string().optional(),
      sortOrder: z.enum(['asc', 'desc']).optional(),
      limit: z.number().int().min(1).max(1000).default(100),
    },
  },
  async ({ cacheKey, ...question }, { signal }) => reply(await cache.query(cacheKey, { ...question, signal })),
);

server.registerTool(
  'export_result',
  {
    description: 'Writes the result of an earlier run_query to a new file, and gives its path.',
    inputSchema: { cacheKey: z.string(), format: z.enum(['csv', 'jsonl', 'json']) },
  },
  async ({ cacheKey, format }, { signal }) => {
    // The model has no say in the path.
    const path = join(process.env.EXPORT_DIR ?? tmpdir(), `result-${randomUUID()}.${format}`);
    return reply({ path, ...(await cache.export(cacheKey, format, path, { signal })) });
  },
);

await server.connect(new StdioServerTransport());

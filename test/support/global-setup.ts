// One server for all test files. If it cannot start, the run fails.
import { startServer } from '../../src/embedded/index.js';
import { SERVER_ZONE } from './families.js';

export default async function setup({ provide }) {
  const server = await startServer({
    timezone: SERVER_ZONE,
    users: {
      reader: { password: 'se/cr@t#1', settings: { readonly: 1 } },
      quoting: { settings: { output_format_json_quote_64bit_integers: 1 } },
      constrained: { settings: { constraints: { input_format_with_names_use_header: { readonly: '' } } } },
      forgetful: { settings: { insert_deduplicate: 0, deduplicate_insert: 'backward_compatible_choice' } },
      pinned: {
        settings: {
          async_insert: 1,
          constraints: { async_insert: { readonly: '' }, max_partitions_per_insert_block: { readonly: '' } },
        },
      },
      capped: { settings: { limit: 2 } },
      granted: { grants: ['INSERT(id, label) ON granted.wide'] },
    },
    config: {
      query_log: { database: 'system', table: 'query_log' },
      opentelemetry_span_log: {
        database: 'system',
        table: 'opentelemetry_span_log',
        engine: 'ENGINE = MergeTree ORDER BY tuple()',
      },
    },
  });
  provide('server', { port: server.port, httpUrl: server.httpUrl });
  return () => server.stop();
}

// The zone, the users and the logs that the tests need of their server.
// `npx tsx test/support/server-options.ts FOLDER` writes them as configuration files, for a server of your own.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toXml, usersConfig } from '../../src/embedded/config.js';
import { SERVER_ZONE } from './families.js';

export const SERVER_OPTIONS = {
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
};

if (process.argv[1]?.endsWith('server-options.ts')) {
  const { timezone, users, config } = SERVER_OPTIONS;
  mkdirSync(process.argv[2], { recursive: true });
  writeFileSync(join(process.argv[2], 'config.xml'), toXml('clickhouse', { ...config, timezone }));
  writeFileSync(join(process.argv[2], 'users.xml'), usersConfig(users, {}));
}

export * from 'clickhouse-native/compat';

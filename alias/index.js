// eslint-disable-next-line no-undef, @typescript-eslint/no-require-imports -- CommonJS serves both `require` and `import`
module.exports = require('clickhouse-native/compat');

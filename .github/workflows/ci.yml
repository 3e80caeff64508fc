# These jobs have been checked with actionlint, but have not yet been run by a hosted service.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24, cache: npm }
      - run: .ci/run

  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest]
        node: [20, 22, 24, 26]
        include:
          - { os: macos-latest, node: 24 }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci
      - run: npm run ${{ matrix.node == 22 && 'test:coverage' || 'test' }}
      - if: matrix.node == 22
        uses: actions/upload-artifact@v4
        with: { name: coverage, path: coverage }

  # The embedded server is not built for Windows, so only what needs no server runs there.
  windows:
    runs-on: windows-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24, cache: npm }
      - run: npm ci
      - run: npm run typecheck
      - run: node dist/cli.js --help
      - run: npx vitest run test/delivery/decide test/delivery/buffer-pool
        env: { CLICKHOUSE_TEST_URL: none }

  releases:
    strategy:
      fail-fast: false
      matrix:
        clickhouse: ['24.8', '25.3', '25.8', '26.3', latest]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24, cache: npm }
      - run: npm ci
      - run: npx tsx test/support/server-options.ts "$RUNNER_TEMP/clickhouse"
      - name: Start ClickHouse
        run: |
          docker run --detach --network host --env CLICKHOUSE_SKIP_USER_SETUP=1 \
            --volume "$RUNNER_TEMP/clickhouse/config.xml:/etc/clickhouse-server/config.d/tests.xml" \
            --volume "$RUNNER_TEMP/clickhouse/users.xml:/etc/clickhouse-server/users.xml" \
            clickhouse/clickhouse-server:${{ matrix.clickhouse }}
          curl --silent --fail --retry 60 --retry-delay 1 --retry-all-errors http://127.0.0.1:8123/ping
      - run: npm test
        env: { CLICKHOUSE_TEST_URL: 'clickhouse://127.0.0.1:9000' }

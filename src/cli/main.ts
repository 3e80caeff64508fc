#!/usr/bin/env node
// The `clickhouse-native` command: flags in, text out.
import { Client } from '../client/index.js';
import { didYouMean, UsageError } from '../errors/index.js';
import { type Command, formatHelp, formatList, readCall } from './command.js';
import { exportCommand } from './export.js';
import { importCommand } from './import/command.js';
import { queryCommand } from './query.js';
import { say } from './terminal.js';
import { typesCommand } from './types/command.js';

const COMMANDS = new Map<string, Command>([
  ['query', queryCommand],
  ['import', importCommand],
  ['export', exportCommand],
  ['types', typesCommand],
]);

/** What a shell reports for a program that a signal has ended. */
const SIGNAL_CODES = { SIGINT: 130, SIGTERM: 143 };

async function run([name = '--help', ...argv]: string[], signal: AbortSignal): Promise<void> {
  if (/^(help|--help|-h)$/.test(name)) {
    const commands = formatList([...COMMANDS].map(([verb, { summary }]) => [verb, summary]));
    process.stdout.write(`Usage: clickhouse-native COMMAND [flags]\n\n${commands}\nEach command has --help.\n`);
    return;
  }
  const command = COMMANDS.get(name);
  if (!command)
    throw new UsageError(
      `There is no command ${JSON.stringify(name)}.${didYouMean(name, COMMANDS.keys()) || ' See --help.'}`,
    );
  const call = readCall(name, command, argv);
  if (call.has('help')) {
    process.stdout.write(formatHelp(name, command));
    return;
  }
  let client: Client | undefined;
  const url = call.flag('url') ?? (process.env.CLICKHOUSE_URL || undefined);
  try {
    await command.run({ ...call, signal, client: () => (client ??= new Client(url)) });
  } finally {
    // This waits until the server has stopped a query that was cancelled.
    await client?.close();
  }
}

const stop = new AbortController();
for (const [name, code] of Object.entries(SIGNAL_CODES)) {
  // Only once, so that a second Ctrl-C ends the process without waiting.
  process.once(name, () => {
    process.exitCode = code;
    stop.abort(new UsageError('Stopped.'));
  });
}
// A reader such as `head` closes the pipe when it has seen enough.
process.stdout.on('error', (error) => stop.abort(error));
run(process.argv.slice(2), stop.signal).catch((error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  say(error.message);
  process.exitCode ??= 1;
});

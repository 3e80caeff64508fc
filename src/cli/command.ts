// What a command is, and how its flags are read and explained.
import { parseArgs } from 'node:util';
import type { Client } from '../client/index.js';
import { didYouMean, UsageError } from '../errors/index.js';

/** A flag. One with no `value` is a switch. */
export interface Flag {
  /** What its value is called in the help. */
  value?: string;
  help: string;
  repeats?: boolean;
}

/** A command line that has been read. */
export interface Call {
  args: string[];
  /** The value of a flag, if it was given. */
  flag(name: string): string | undefined;
  has(name: string): boolean;
  all(name: string): string[];
  /** The client for `--url`. It is closed when the command ends. */
  client(): Client;
  /** Is aborted by Ctrl-C. */
  signal: AbortSignal;
}

/** One verb of the command line. */
export interface Command {
  summary: string;
  /** The names of its arguments. Those in brackets may be left out, and one that ends in `...` may be repeated. */
  args: string[];
  flags: Record<string, Flag>;
  example: string;
  run(call: Call): Promise<void>;
}

const COMMON_FLAGS: Record<string, Flag> = {
  url: { value: 'URL', help: 'The server. By default CLICKHOUSE_URL, or else clickhouse://localhost:9000.' },
  help: { help: 'Prints this text.' },
};

/** Reads a command's arguments and flags. Throws a `UsageError` for those that it does not have. */
export function readCall(name: string, command: Command, argv: string[]): Pick<Call, 'args' | 'flag' | 'has' | 'all'> {
  const flags = { ...command.flags, ...COMMON_FLAGS };
  const options = Object.fromEntries(
    Object.entries(flags).map(([flag, { value }]) => [flag, { type: value ? 'string' : 'boolean' } as const]),
  );
  const { tokens } = parseArgs({ args: argv, options, strict: false, tokens: true });
  const [args, values] = [[] as string[], new Map<string, string[]>()];
  for (const token of tokens) {
    if (token.kind === 'positional') args.push(token.value);
    if (token.kind !== 'option') continue;
    // SQL may begin with a comment.
    if (/^--\s/.test(argv[token.index]!)) {
      args.push(argv[token.index]!);
      continue;
    }
    const key = token.name === 'h' ? 'help' : token.name;
    const flag = Object.hasOwn(flags, key) ? flags[key] : undefined;
    if (!flag)
      throw new UsageError(
        `${name} has no flag ${token.rawName}.${didYouMean(key, Object.keys(flags)) || ' See --help.'}`,
      );
    if ((flag.value === undefined) !== (token.value === undefined))
      throw new UsageError(`--${key} takes ${flag.value ? `a value: --${key} ${flag.value}` : 'no value'}.`);
    if (values.has(key) && !flag.repeats) throw new UsageError(`--${key} is given twice.`);
    values.set(key, [...(values.get(key) ?? []), token.value ?? '']);
  }
  const required = command.args.filter((arg) => !arg.startsWith('[')).length;
  const most = command.args.some((arg) => arg.endsWith('...')) ? Infinity : command.args.length;
  if (!values.has('help') && (args.length < required || args.length > most))
    throw new UsageError(
      `Usage: ${formatUsage(name, command)}${args.length > required ? '. Put an argument that has spaces in quotes.' : ''}`,
    );
  return {
    args,
    flag: (flag) => values.get(flag)?.[0],
    has: (flag) => values.has(flag),
    all: (flag) => values.get(flag) ?? [],
  };
}

/** The two parts of a flag's value `NAME=VALUE`. */
export function splitAssignment(flag: string, assignment: string): [name: string, value: string] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
  if (!name) throw new UsageError(`--${flag} takes NAME=VALUE, not ${JSON.stringify(assignment)}.`);
  return [name, value!];
}

/** The text that `--help` prints. */
export function formatHelp(name: string, command: Command): string {
  const flags = Object.entries({ ...command.flags, ...COMMON_FLAGS }).map(([flag, { value = '', help }]) => [
    `--${flag} ${value}`,
    help,
  ]);
  return `${command.summary}\n\nUsage: ${formatUsage(name, command)}\n\n${formatList(flags)}\nExample: clickhouse-native ${name} ${command.example}\n`;
}

/** Terms and their explanations, in two columns. */
export function formatList(entries: string[][]): string {
  const width = Math.max(...entries.map(([term]) => term!.length));
  return entries.map(([term, text]) => `  ${term!.padEnd(width)}  ${text}\n`).join('');
}

function formatUsage(name: string, { args }: Command): string {
  return ['clickhouse-native', name, ...args, '[flags]'].join(' ');
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

/** Starts the command line from its source. With `isTerminal`, its output claims to be one. */
export function startCommand(url, args, { input = '', isTerminal = false, heapMb = 0 } = {}) {
  const pretend = isTerminal ? ['--import=data:text/javascript,process.stdout.isTTY=process.stderr.isTTY=true'] : [];
  const child = spawn(
    process.execPath,
    ['--import=tsx', `--max-old-space-size=${heapMb}`, ...pretend, 'src/cli/main.ts', ...args],
    {
      env: { ...process.env, CLICKHOUSE_URL: url },
      timeout: 50_000,
    },
  );
  child.stdin.on('error', () => {}).end(input);
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]).then(([[code], stderr]) => ({ code, stderr }));
  return { child, ended };
}

export async function runCommand(url, args, options) {
  const { child, ended } = startCommand(url, args, options);
  return { stdout: await text(child.stdout), ...(await ended) };
}

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, rmSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClickHouseError, rejectUnknownOptions, UsageError } from '../errors/index.js';
import { HOST_SCRIPT } from './child.js';
import { type ConfigTree, serverConfig, type ServerUser, usersConfig } from './config.js';
import { findLibrary } from './library.js';

export type { ConfigTree, ConfigValue, ServerUser } from './config.js';

/** Options of {@link startServer}. */
export interface ServerOptions {
  /** The server's time zone. `'UTC'` by default. */
  timezone?: string;
  /** Accounts by name. The user `default` always exists, and can have settings but no password. */
  users?: Record<string, ServerUser>;
  /** Roles by name, each with its grants. */
  roles?: Record<string, readonly string[]>;
  /** A folder for the data, kept after `stop()`. By default a temporary one, which is removed. */
  path?: string;
  /** The native TCP port. By default a free one. */
  port?: number;
  /** More elements for the server's configuration, such as `remote_servers` or `query_log`. */
  config?: ConfigTree;
}

/** A running ClickHouse server on 127.0.0.1. */
export interface EmbeddedServer extends AsyncDisposable {
  /** A DSN for the user `default`. */
  readonly url: string;
  /** The native TCP port. */
  readonly port: number;
  /** The address of the HTTP interface. */
  readonly httpUrl: string;
  /** Ends the server's process and removes its temporary files. Safe to call twice. */
  stop(): Promise<void>;
}

const START_TIMEOUT_MS = 60_000;

/**
 * Starts a real ClickHouse in a child process, on loopback only. It ends with this process at the latest.
 * Needs the optional packages `chdb` and `ffi-rs`.
 */
export async function startServer(options: ServerOptions = {}): Promise<EmbeddedServer> {
  rejectUnknownOptions('server', options, ['timezone', 'users', 'roles', 'path', 'port', 'config']);
  const library = findLibrary();
  const [port, httpPort] = await reservePorts(options.port);
  const folder = await mkdtemp(join(tmpdir(), 'clickhouse-native-'));
  let child: ChildProcess | undefined;
  const cleanUp = (): void => {
    child?.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  const stop = async (): Promise<void> => {
    process.off('exit', cleanUp);
    if (child && isRunning(child)) {
      child.ref();
      child.kill('SIGKILL');
      await once(child, 'exit');
    }
    cleanUp();
  };
  process.once('exit', cleanUp);

  const httpUrl = `http://127.0.0.1:${httpPort}`;
  try {
    const argv = await writeFiles(folder, options, port, httpPort);
    child = spawnHost(JSON.stringify({ ...library, argv }), options.timezone ?? 'UTC');
    await untilListening(child, httpUrl);
  } catch (error) {
    await stop();
    throw error;
  }
  return { url: `clickhouse://default@127.0.0.1:${port}/default`, port, httpUrl, stop, [Symbol.asyncDispose]: stop };
}

/** Writes the configuration and gives the command line of `clickhouse local`. */
async function writeFiles(folder: string, options: ServerOptions, port: number, httpPort: number): Promise<string[]> {
  const configFile = join(folder, 'config.xml');
  const usersFile = join(folder, 'users.xml');
  const startFile = join(folder, 'start.sql');
  await writeFile(configFile, serverConfig(options.config ?? {}, port, httpPort, usersFile));
  await writeFile(usersFile, usersConfig(options.users ?? {}, options.roles ?? {}));
  // HTTP comes last: its answer to /ping means that both are up.
  await writeFile(startFile, 'SYSTEM START LISTEN TCP; SYSTEM START LISTEN HTTP;');
  const path = resolve(options.path ?? join(folder, 'data'));
  // Reading the terminal as a second query file never ends, which keeps the server up with no query running.
  const queryFiles = ['--queries-file', startFile, '/dev/ptmx'];
  return ['clickhouse', `--path=${path}`, `--config-file=${configFile}`, '--interactive', ...queryFiles];
}

function spawnHost(request: string, timezone: string): ChildProcess {
  // Without a terminal on stdin, 26.7 aborts on any client's socket error or failed login.
  const terminal = openSync('/dev/ptmx', constants.O_RDWR | constants.O_NOCTTY);
  try {
    return spawn(process.execPath, ['--input-type=commonjs', '-e', HOST_SCRIPT, request], {
      stdio: [terminal, 'ignore', 'pipe', 'ipc'],
      env: { ...process.env, TZ: timezone, NODE_OPTIONS: '' },
    });
  } finally {
    closeSync(terminal);
  }
}

async function untilListening(child: ChildProcess, httpUrl: string): Promise<void> {
  let output = '';
  child.on('error', (error) => (output += error.message));
  child.stderr?.on('data', (chunk: Buffer) => (output = (output + chunk.toString()).slice(-4000)));
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (isRunning(child) && Date.now() < deadline) {
    const answer = await fetch(`${httpUrl}/ping`, { signal: AbortSignal.timeout(1000) }).then(
      (response) => response.text(),
      () => '',
    );
    if (answer.startsWith('Ok')) {
      // A forgotten server must not keep its parent alive.
      for (const handle of [child, child.channel, child.stderr] as { unref?(): void }[]) handle.unref?.();
      return;
    }
    await sleep(20);
  }
  throw new ClickHouseError(`The embedded ClickHouse did not start. ${output.trim() || 'It printed nothing.'}`);
}

function isRunning(child: ChildProcess): boolean {
  return child.pid !== undefined && child.exitCode === null && child.signalCode === null;
}

/** Two ports that were free a moment ago: the wanted native port, and any for HTTP. */
async function reservePorts(wanted: number = 0): Promise<[number, number]> {
  const native = createServer();
  const http = createServer();
  try {
    await once(native.listen(wanted, '127.0.0.1'), 'listening');
    await once(http.listen(0, '127.0.0.1'), 'listening');
    return [(native.address() as AddressInfo).port, (http.address() as AddressInfo).port];
  } catch (cause) {
    throw new UsageError(`Cannot listen on port ${wanted}: choose another, or leave "port" out.`, { cause });
  } finally {
    await Promise.all([native, http].map((server) => new Promise((done) => server.close(done))));
  }
}

// From an address to a connection that is ready for the user's statements.
import { quoteName } from '../columns/index.js';
import { type Config, isLoopback } from '../config/index.js';
import { NetworkError, ServerError, TimeoutError, UsageError } from '../errors/index.js';
import { type Address, Connection, formatAddress } from '../protocol/index.js';
import { Deadline, messageOf, untilAborted } from '../runtime/index.js';

const ACCEPT_MS = 10_000;
/** An idle ClickHouse Cloud service accepts a connection at once, and answers after 20 to 30 seconds. */
const WAKE_MS = 60_000;
/** In the place of the user's name, this says that the password is a token. */
const JWT_USER = ' JWT AUTHENTICATION ';

/** Connects, logs in and takes on the roles. `mayBeAsleep` gives a host that has accepted time to wake up. */
export async function logIn(
  address: Address,
  config: Config,
  signal: AbortSignal,
  mayBeAsleep: boolean,
): Promise<Connection> {
  const token = await untilAborted(resolveToken(config), signal);
  const deadline = new Deadline().follow(signal);
  const limitTo = (limitMs: number): void => {
    const late = `Cannot connect to ${formatAddress(address)}: no answer in ${limitMs} ms (connectTimeoutMs).`;
    deadline.clear();
    deadline
      .follow(signal)
      .expireAfterRunning(
        limitMs,
        () => new TimeoutError(`${late} Check that it is the native TCP port, not the HTTP one.`),
      );
  };
  limitTo(config.connectTimeoutMs ?? ACCEPT_MS);
  const onConnected = mayBeAsleep && config.connectTimeoutMs === undefined ? () => limitTo(WAKE_MS) : undefined;
  let connection: Connection | undefined;
  let password = token;
  try {
    password ??= await untilAborted(resolvePassword(config), deadline.signal).catch((error: unknown) => {
      throw error instanceof TimeoutError && !signal.aborted
        ? new NetworkError('The function "password" did not answer in time (connectTimeoutMs).')
        : error;
    });
    const options = {
      ...config.connection,
      ...(token !== undefined && { user: JWT_USER }),
      password,
      compression: config.compression ?? (isLoopback(address) ? false : 'lz4'),
    };
    connection = await Connection.open(address, options, deadline.signal, onConnected);
    if (config.roles)
      await connection.ask(`SET ROLE ${config.roles.map(quoteName).join(', ') || 'NONE'}`, deadline.signal);
    return connection;
  } catch (error) {
    connection?.close();
    const secret = token ?? (typeof config.password === 'function' ? password : undefined);
    throw secret && error instanceof ServerError ? without(secret, token ? 'token' : 'password', error) : error;
  } finally {
    deadline.clear();
  }
}

async function resolveToken({ accessToken }: Config): Promise<string | undefined> {
  if (typeof accessToken !== 'function') return accessToken;
  const token: unknown = await accessToken();
  if (typeof token === 'string' && token !== '') return token;
  throw new UsageError('The function "accessToken" must give a string that is not empty.');
}

/** A store of secrets can be away for a while, as a server can, so its failure is a network error, which is retried. */
async function resolvePassword({ password }: Config): Promise<string> {
  if (typeof password === 'string') return password;
  const given: unknown = await (async () => password())().catch((cause: unknown) => {
    throw new NetworkError(`The function "password" failed: ${messageOf(cause)}`, { cause });
  });
  if (typeof given === 'string') return given;
  throw new UsageError('The function "password" must give a string.');
}

/** The error without the secret in its text, since a server or a proxy may repeat one that it has refused. */
function without(secret: string, name: string, { message, code, codeName, serverStack }: ServerError): ServerError {
  const hide = (text: string): string => text.replaceAll(secret, `[the ${name}]`);
  return new ServerError(hide(message.replace(` (${codeName})`, '')), { code, serverStack: hide(serverStack) });
}

// From an address to a connection that is ready for the user's statements.
import { quoteName } from '../columns/index.js';
import { type Config, isLoopback } from '../config/index.js';
import { ServerError, TimeoutError, UsageError } from '../errors/index.js';
import { type Address, Connection, formatAddress } from '../protocol/index.js';
import { Deadline, untilAborted } from '../runtime/index.js';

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
  const options = {
    ...config.connection,
    ...(token !== undefined && { user: JWT_USER, password: token }),
    compression: config.compression ?? (isLoopback(address) ? false : 'lz4'),
  };
  const deadline = new Deadline().follow(signal);
  const limitTo = (limitMs: number): void => {
    const late = `Cannot connect to ${formatAddress(address)}: no answer in ${limitMs} ms (connectTimeoutMs).`;
    deadline.clear();
    deadline
      .follow(signal)
      .expireAfter(limitMs, () => new TimeoutError(`${late} Check that it is the native TCP port, not the HTTP one.`));
  };
  limitTo(config.connectTimeoutMs ?? ACCEPT_MS);
  const onConnected = mayBeAsleep && config.connectTimeoutMs === undefined ? () => limitTo(WAKE_MS) : undefined;
  let connection: Connection | undefined;
  try {
    connection = await Connection.open(address, options, deadline.signal, onConnected);
    if (config.roles)
      await connection.ask(`SET ROLE ${config.roles.map(quoteName).join(', ') || 'NONE'}`, deadline.signal);
    return connection;
  } catch (error) {
    connection?.close();
    throw token !== undefined && error instanceof ServerError ? without(token, error) : error;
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

/** The error without the token in its text, since a server or a proxy may repeat a token that it has refused. */
function without(token: string, { message, code, codeName, serverStack }: ServerError): ServerError {
  const hide = (text: string): string => text.replaceAll(token, '[the token]');
  return new ServerError(hide(message.replace(` (${codeName})`, '')), { code, serverStack: hide(serverStack) });
}

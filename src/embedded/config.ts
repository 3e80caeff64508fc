import { UsageError } from '../errors/index.js';

/** A node of ClickHouse's XML configuration. Keys are elements, and an array repeats its element. */
export type ConfigValue = string | number | boolean | ConfigTree | readonly ConfigValue[];

/** Elements of ClickHouse's XML configuration, such as `{ query_log: { table: 'query_log' } }`. */
export interface ConfigTree {
  readonly [element: string]: ConfigValue;
}

/** An account on the embedded server. */
export interface ServerUser {
  /** Empty by default. */
  password?: string;
  /** The settings of the user's profile, such as `{ readonly: 1 }`. */
  settings?: Record<string, string | number | boolean>;
  /** All that the user may do, such as `['SELECT, INSERT ON shop.*']` or the name of a role. Everything by default. */
  grants?: readonly string[];
}

/** The server's `config.xml`. The user's elements come first, so that they cannot move it off loopback. */
export function serverConfig(extra: ConfigTree, port: number, httpPort: number, usersFile: string): string {
  const fixed = { listen_host: '127.0.0.1', tcp_port: port, http_port: httpPort, users_config: usersFile };
  const taken = Object.keys(fixed).find((name) => name in extra);
  if (taken) {
    throw new UsageError(`"${taken}" cannot be set in config: the server is loopback only. See "port" and "users".`);
  }
  return toXml('clickhouse', { ...extra, ...fixed });
}

/** The server's `users.xml`, with a profile for each user. */
export function usersConfig(users: Record<string, ServerUser>, roles: Record<string, readonly string[]>): string {
  if (users.default?.password || Number(users.default?.settings?.readonly) || users.default?.grants) {
    throw new UsageError(
      'The server starts itself as "default", which can have no password or grants and must not be readonly. Add another user.',
    );
  }
  const accounts = Object.entries<ServerUser>({ default: {}, ...users });
  const each = (make: (name: string, user: ServerUser) => ConfigTree): ConfigTree =>
    Object.fromEntries(accounts.map(([name, user]) => [name, make(name, user)]));
  return toXml('clickhouse', {
    profiles: each((_, user) => user.settings ?? {}),
    users: each((name, user) => ({
      password: user.password ?? '',
      profile: name,
      quota: 'default',
      networks: { ip: '127.0.0.1' },
      ...(user.grants && grantsConfig(user.grants)),
    })),
    roles: Object.fromEntries(Object.entries(roles).map(([name, grants]) => [name, grantsConfig(grants)])),
    quotas: { default: {} },
  });
}

function grantsConfig(grants: readonly string[]): ConfigTree {
  // With no element at all, the server would grant everything.
  const queries = ['USAGE ON *.*', ...grants].map((grant) =>
    /^\s*(GRANT|REVOKE)\s/i.test(grant) ? grant : `GRANT ${grant}`,
  );
  return { grants: { query: queries } };
}

/** One element of a configuration file. */
export function toXml(name: string, value: ConfigValue): string {
  if (!/^[A-Za-z_][\w-]*$/.test(name)) {
    throw new UsageError(
      `${JSON.stringify(name)} cannot name a user or a config element: use letters, digits, _ and -.`,
    );
  }
  if (Array.isArray(value)) return value.map((item: ConfigValue) => toXml(name, item)).join('');
  const content =
    typeof value === 'object'
      ? Object.entries(value as ConfigTree)
          .map(([key, child]) => toXml(key, child))
          .join('')
      : String(typeof value === 'boolean' ? Number(value) : value).replace(/[<>&\r]/g, (c) => `&#${c.charCodeAt(0)};`);
  return `<${name}>${content}</${name}>`;
}

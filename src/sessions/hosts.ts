import type { Config } from '../config/index.js';
import { ClickHouseError, NetworkError, ServerError, UsageError } from '../errors/index.js';
import type { Connection } from '../protocol/index.js';
import { type Address, type ServerInfo } from '../protocol/index.js';
import { logIn } from './login.js';

/** For this long after it failed, a host is tried only when all others fail. */
const AVOID_MS = 10_000;
/** Asking for the profile costs a new connection a round trip, so the answer serves for this long. */
const PROFILE_MS = 600_000;

/** The servers of one configuration: whose turn it is, which are dead, and how to connect to them. */
export class Hosts {
  /** What the server of the latest connection said about itself. */
  serverInfo: ServerInfo | undefined;
  readonly #config: Config;
  readonly #failedAt = new Map<Address, number>();
  readonly #profiles = new Map<Address, { settings: ReadonlyMap<string, string>; askedAt: number }>();
  #turn: number = 0;

  constructor(config: Config) {
    this.#config = config;
  }

  /** With `roundRobin`, the next host that is not avoided. */
  nextInTurn(): Address | undefined {
    if (!this.#config.roundRobin) return undefined;
    const alive = this.#config.addresses.filter((address) => !this.#isAvoided(address));
    return alive[this.#turn++ % alive.length];
  }

  /** Connects to `preferred` or else the first host that answers. */
  async connect(signal: AbortSignal, preferred?: Address): Promise<Connection> {
    const rank = (address: Address): number => (this.#isAvoided(address) ? 2 : address === preferred ? 0 : 1);
    const failures: ClickHouseError[] = [];
    for (const address of this.#config.addresses.toSorted((a, b) => rank(a) - rank(b))) {
      try {
        const connection = await this.connectTo(address, signal, failures.length === this.#config.addresses.length - 1);
        this.#failedAt.delete(address);
        return connection;
      } catch (error) {
        // A refused login is an answer, and the other hosts would give the same.
        const isAnswer = error instanceof ServerError || error instanceof UsageError;
        if (signal.aborted || isAnswer || !(error instanceof ClickHouseError)) throw error;
        this.#failedAt.set(address, performance.now());
        failures.push(error);
      }
    }
    if (failures.length === 1) throw failures[0]!;
    const reasons = failures.map((failure) => failure.message).join(' ');
    throw new NetworkError(`No host can be reached. ${reasons}`, { cause: new AggregateError(failures) });
  }

  /** Connects to this host and no other. While others are left to try, one that is silent is not waited for. */
  async connectTo(address: Address, signal: AbortSignal, isLastHost: boolean = true): Promise<Connection> {
    const connection = await logIn(address, this.#config, signal, isLastHost);
    this.serverInfo = connection.hello.info;
    return connection;
  }

  /** The settings of the user's profile. Hello lacks them before 25.1, and under an older `compatibility`. */
  async readProfile(connection: Connection, signal: AbortSignal): Promise<ReadonlyMap<string, string>> {
    const { hello, address } = connection;
    if (hello.settings.size > 0) return hello.settings;
    const known = this.#profiles.get(address);
    if (known && performance.now() - known.askedAt < PROFILE_MS) return known.settings;
    const rows = await connection.ask('SELECT name, value FROM system.settings WHERE changed', signal);
    const settings = new Map(rows as [string, string][]);
    this.#profiles.set(address, { settings, askedAt: performance.now() });
    return settings;
  }

  #isAvoided(address: Address): boolean {
    return performance.now() - (this.#failedAt.get(address) ?? -Infinity) < AVOID_MS;
  }
}

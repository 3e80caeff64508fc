import type { Config } from '../config/index.js';
import { ClickHouseError, NetworkError, ServerError, TimeoutError, UsageError } from '../errors/index.js';
import { type Address, Connection, nameOf, type ServerInfo } from '../protocol/index.js';
import { Deadline } from '../runtime/index.js';

/** For this long after it failed, a host is tried only when all others fail. */
const AVOID_MS = 10_000;
const LOOPBACK = /^(localhost|127\.\d+\.\d+\.\d+|::1)$/;

/** The servers of one configuration: whose turn it is, which are dead, and how to connect to them. */
export class Hosts {
  /** What the server of the latest connection said about itself. */
  serverInfo: ServerInfo | undefined;
  readonly #config: Config;
  readonly #failedAt = new Map<Address, number>();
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
        const connection = await this.connectTo(address, signal);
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

  /** Connects to this host and no other. */
  async connectTo(address: Address, signal: AbortSignal): Promise<Connection> {
    const { connection: options, connectTimeoutMs } = this.#config;
    const compression = this.#config.compression ?? (LOOPBACK.test(address.host) ? false : 'lz4');
    const late = `Cannot connect to ${nameOf(address)}: no answer in ${connectTimeoutMs} ms (connectTimeoutMs).`;
    const deadline = new Deadline()
      .follow(signal)
      .expireAfter(
        connectTimeoutMs,
        () => new TimeoutError(`${late} Check that it is the native TCP port, not the HTTP one.`),
      );
    try {
      const connection = await Connection.open(address, { ...options, compression }, deadline.signal);
      this.serverInfo = connection.hello.info;
      return connection;
    } finally {
      deadline.clear();
    }
  }

  #isAvoided(address: Address): boolean {
    return performance.now() - (this.#failedAt.get(address) ?? -Infinity) < AVOID_MS;
  }
}

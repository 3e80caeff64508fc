import type { Config } from '../config/index.js';
import { ClickHouseError, NetworkError, ServerError, UsageError } from '../errors/index.js';
import type { Address, Connection, ServerInfo } from '../protocol/index.js';
import { Deadline, succeedsWithin } from '../runtime/index.js';
import { logIn } from './login.js';

/** For this long after it failed, a host is tried only when all others fail. */
const AVOID_MS = 10_000;
/** Asking for the profile costs a new connection a round trip, so the answer serves for this long. */
const PROFILE_MS = 600_000;

/** A host that has not answered by then is joined by the next, and the first to answer is used. */
const HEAD_START_MS = 2000;
/** Errors that say that this host cannot do the work now, while another may. */
const HOST_ERRORS = new Set([
  ...['TABLE_IS_READ_ONLY', 'NO_ZOOKEEPER', 'NOT_ENOUGH_SPACE', 'SERVER_OVERLOADED'],
  // The server is starting, or shutting down.
  ...['NOT_INITIALIZED', 'ABORTED'],
]);

/** Whether the server's error is one for which its host should be left. */
export function isHostError(error: unknown): boolean {
  return error instanceof ServerError && HOST_ERRORS.has(error.codeName);
}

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

  /** Leaves a host for a while. */
  avoid(address: Address): void {
    this.#failedAt.set(address, performance.now());
  }

  /** Whether the host has failed lately, and there is one that has not. */
  hasBetterThan(address: Address): boolean {
    return this.#isAvoided(address) && this.#config.addresses.some((other) => !this.#isAvoided(other));
  }

  /** How long one host may take to answer, if the others are to get a chance within the time that the call has left. */
  shareOf(leftMs: number, limitMs: number): number {
    const { length } = this.#config.addresses;
    return length === 1 ? limitMs : Math.min(limitMs, Math.ceil(leftMs / (length + 1)));
  }

  /** Connects to `preferred` or else the first host that answers. */
  async connect(signal: AbortSignal, preferred?: Address, leftMs: number = Infinity): Promise<Connection> {
    const rank = (address: Address): number => (address === preferred ? 0 : this.#isAvoided(address) ? 2 : 1);
    const waiting = this.#config.addresses.toSorted((a, b) => rank(a) - rank(b));
    const race = new Deadline().follow(signal);
    const pending = new Map<Address, Promise<Connection | undefined>>();
    const failures: ClickHouseError[] = [];
    const attempt = (address: Address): Promise<Connection | undefined> =>
      this.connectTo(address, race.signal, waiting.length === 0).catch((error: unknown) => {
        // A refused login is an answer, and the other hosts would give the same.
        const isAnswer = (error instanceof ServerError && !isHostError(error)) || error instanceof UsageError;
        if (race.signal.aborted || isAnswer || !(error instanceof ClickHouseError)) throw error;
        this.avoid(address);
        pending.delete(address);
        failures.push(error);
        return undefined;
      });
    let winner: Connection | undefined;
    try {
      while (!winner && waiting.length + pending.size > 0) {
        const next = waiting.shift();
        if (next) pending.set(next, attempt(next));
        const first = Promise.race(pending.values());
        const isLate =
          waiting.length > 0 &&
          !(await succeedsWithin(
            this.shareOf(leftMs, HEAD_START_MS),
            first.catch(() => {}),
          ));
        if (!isLate) winner = await first;
      }
    } finally {
      race.abort(new NetworkError('Another host has answered.'));
      for (const loser of pending.values())
        loser.then(
          (late) => late !== winner && late?.close(),
          () => {},
        );
    }
    if (winner) {
      // Those that had a head start and still lost are silent.
      for (const address of pending.keys())
        if (address === winner.address) break;
        else this.avoid(address);
      this.#failedAt.delete(winner.address);
      return winner;
    }
    if (failures.length === 1) throw failures[0]!;
    const reasons = failures.map((failure) => failure.message).join(' ');
    throw new NetworkError(`No host can be reached. ${reasons}`, { cause: new AggregateError(failures) });
  }

  /** Connects to this host and no other. Only the last host that is left gets time to wake up. */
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

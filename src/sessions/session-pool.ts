import type { Config, PoolLimits } from '../config/index.js';
import { TimeoutError, UsageError } from '../errors/index.js';
import { type Address, formatAddress } from '../protocol/index.js';
import { Deadline, succeedsWithin } from '../runtime/index.js';
import type { AcquireRequest, ConnectionSource, Lease } from './connection-source.js';
import { poolChannel, type PoolEvent, type PoolStats } from './events.js';
import { Hosts, isHostError } from './hosts.js';
import { Semaphore } from './semaphore.js';
import { Session, SessionLostError } from './session.js';

/** Opens sessions as they are needed, up to a limit, and keeps those without state for the next request. */
export class SessionPool implements ConnectionSource {
  readonly config: Config;
  readonly hosts: Hosts;
  readonly #limits: PoolLimits;
  readonly #semaphore: Semaphore;
  readonly #shutdown = new AbortController();
  readonly #open = new Set<Session>();
  /** The last is used first, so that the others can time out. */
  readonly #idle: { session: Session; timer: NodeJS.Timeout | undefined }[] = [];
  readonly #forbiddenSettings = new Set<string>();
  readonly #connecting = new Set<Promise<Session>>();
  #closing: Promise<void> | undefined;

  constructor(config: Config, limits: PoolLimits) {
    this.config = config;
    this.hosts = new Hosts(config);
    this.#limits = limits;
    this.#semaphore = new Semaphore(limits.maxConnections);
  }

  get shutdown(): AbortSignal {
    return this.#shutdown.signal;
  }

  get stats(): PoolStats {
    const idle = this.#idle.filter(({ session }) => session.connection.isOpen).length;
    return {
      total: idle + this.#semaphore.taken,
      idle,
      inUse: this.#semaphore.taken,
      waiting: this.#semaphore.waiting,
    };
  }

  async acquire({ deadline, host: wanted }: AcquireRequest): Promise<Lease> {
    if (this.#closing) throw new UsageError('The pool is closed.');
    if (!this.#semaphore.tryAcquire()) await this.#waitForSlot(deadline.signal);
    const host = wanted ?? this.hosts.nextInTurn();
    let held = this.#takeIdle(host, wanted !== undefined);
    let preparing: Promise<unknown> | undefined;
    const prepare = async (signal: AbortSignal, callerPings: boolean): Promise<Session> => {
      if (held && !(await this.#isUsable(held, callerPings, deadline.leftMs))) {
        const broken = held;
        held = undefined;
        this.#discard(broken, 'broken');
        if (broken.hasState) throw new SessionLostError(broken);
      }
      if (held) return held;
      const connecting = this.#connect(signal, host, deadline.leftMs);
      this.#connecting.add(connecting);
      return (held = await connecting.finally(() => this.#connecting.delete(connecting)));
    };
    const release = (): void => {
      // A caller that was aborted may leave a ping under way, whose Pong the next call must not get.
      if (preparing) return void preparing.then(release, release);
      if (held) this.#putBack(held);
      this.#semaphore.release();
      this.#publish('release');
    };
    this.#publish('acquire');
    return {
      get mayHaveState() {
        return held?.mayHaveState ?? false;
      },
      session: (signal, callerPings = false) =>
        (preparing = prepare(signal, callerPings).finally(() => (preparing = undefined))),
      release,
    };
  }

  /** Refuses new calls, lets the others run for `timeoutMs`, then stops them and closes all sockets. */
  close(timeoutMs: number): Promise<void> {
    return (this.#closing ??= (async () => {
      await succeedsWithin(timeoutMs, this.#semaphore.drained());
      this.#shutdown.abort(new UsageError('The client or pool is closed.'));
      await Promise.all([...this.#open].flatMap((session) => session.cancellation ?? []));
      for (const session of this.#open) this.#discard(session, 'closed');
    })());
  }

  async #waitForSlot(signal: AbortSignal): Promise<void> {
    const { acquireTimeoutMs, maxConnections } = this.#limits;
    const busy = (): Error =>
      new TimeoutError(
        `All ${maxConnections} connections of the pool stayed busy for ${acquireTimeoutMs} ms. ` +
          'Finish or cancel open streams, or raise maxConnections or acquireTimeoutMs.',
      );
    const [deadline, clock] = [new Deadline().follow(signal), new Deadline().expireAfter(acquireTimeoutMs, busy)];
    let isWaiting = true;
    // A service that wakes up may take longer than this limit to answer, so the time starts again when it has.
    clock.onAbort((error) => {
      Promise.any(this.#connecting).then(
        () => isWaiting && deadline.expireAfter(acquireTimeoutMs, busy),
        () => deadline.abort(error),
      );
    });
    try {
      const served = this.#semaphore.wait(deadline.signal);
      this.#publish('wait');
      await served;
    } finally {
      isWaiting = false;
      clock.clear();
      deadline.clear();
    }
  }

  /** An idle session on `host`. One on another host serves when there is no room for a new one, unless the caller insists. */
  #takeIdle(host: Address | undefined, insists: boolean): Session | undefined {
    for (const { session } of [...this.#idle]) {
      const { isOpen, address } = session.connection;
      if (!isOpen || (address !== host && this.hosts.hasBetterThan(address))) this.#discard(session, 'broken');
    }
    const isFull = this.#idle.length + this.#semaphore.taken > this.#limits.maxConnections;
    const onHost = this.#idle.findLast(({ session }) => !host || session.connection.address === host);
    const session = (onHost ?? (isFull ? this.#idle[0] : undefined))?.session;
    if (session && !onHost && insists) return void this.#discard(session, 'expired');
    if (session) this.#forgetIdle(session);
    return session;
  }

  /**
   * Pings a suspect connection, unless the caller sends a Ping with its statement and the user has left that to us.
   * The ping cannot be aborted: that would cost a session that may be sound.
   */
  async #isUsable(session: Session, callerPings: boolean, leftMs: number): Promise<boolean> {
    const { connection, hasState } = session;
    if (!connection.isOpen) return false;
    if (!session.isSuspect(this.config) || (callerPings && this.config.pingAfterIdleMs === undefined)) return true;
    try {
      await connection.ping(this.hosts.shareOf(hasState ? Infinity : leftMs, this.config.pingTimeoutMs));
      session.lastUsedAt = performance.now();
      return true;
    } catch (error) {
      if (error instanceof TimeoutError) this.hosts.avoid(connection.address);
      return false;
    }
  }

  async #connect(signal: AbortSignal, host: Address | undefined, leftMs: number): Promise<Session> {
    const connection = await this.hosts.connect(signal, host, leftMs);
    const limitMs = this.config.connectTimeoutMs ?? this.config.sendReceiveTimeoutMs;
    const late = (): Error =>
      new TimeoutError(`${formatAddress(connection.address)} did not answer a first query in ${limitMs} ms.`);
    const profile = await new Deadline()
      .follow(signal)
      .expireAfterRunning(limitMs, late)
      .run((limited) => this.hosts.readProfile(connection, limited))
      .catch((error: unknown) => {
        connection.close();
        if (error instanceof TimeoutError || isHostError(error)) this.hosts.avoid(connection.address);
        throw error;
      });
    const session = new Session(connection, profile, this.#forbiddenSettings);
    this.#open.add(session);
    this.#publish('connect', session);
    return session;
  }

  #putBack(session: Session): void {
    const { idleTimeoutMs, maxLifetimeMs } = this.#limits;
    const keepMs = Math.min(idleTimeoutMs, session.openedAt + maxLifetimeMs - performance.now());
    if (this.shutdown.aborted) return this.#discard(session, 'closed');
    if (!session.connection.isOpen) return this.#discard(session, 'broken');
    // The protocol has no way to reset a session.
    if (session.mayHaveState) return this.#discard(session, 'state');
    if (keepMs <= 0) return this.#discard(session, 'expired');
    const expire = (): void => this.#discard(session, 'expired');
    this.#idle.push({
      session,
      timer: keepMs === Infinity ? undefined : setTimeout(expire, Math.ceil(keepMs)).unref(),
    });
  }

  #discard(session: Session, reason: PoolEvent['reason']): void {
    this.#forgetIdle(session);
    session.connection.close();
    if (this.#open.delete(session)) this.#publish('disconnect', session, reason);
  }

  #forgetIdle(session: Session): void {
    const index = this.#idle.findLastIndex((idle) => idle.session === session);
    if (index >= 0) clearTimeout(this.#idle.splice(index, 1)[0]!.timer);
  }

  #publish(type: PoolEvent['type'], session?: Session, reason?: PoolEvent['reason']): void {
    if (!poolChannel.hasSubscribers) return;
    poolChannel.publish({ type, stats: this.stats, ...session?.connection.address, reason } satisfies PoolEvent);
  }
}

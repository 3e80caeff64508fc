import type { Config } from '../config/index.js';
import { PartiallyConsumedQueryError, UsageError } from '../errors/index.js';
import type { Hosts } from './hosts.js';
import type { AcquireRequest, ConnectionSource, Lease } from './connection-source.js';
import type { Session } from './session.js';
import { Semaphore } from './semaphore.js';

/** If an insert's source gives no rows for this long while a call waits behind the insert, the two are taken to be deadlocked. */
const SELF_WAIT_MS = 3000;
const USE_A_POOL = 'To run queries side by side, use a Pool or a second Client.';

/** Lends one session to one call at a time. It keeps the session while that has state, or is pinned. */
export class SessionHolder implements ConnectionSource {
  readonly config: Config;
  readonly hosts: Hosts;
  readonly shutdown: AbortSignal;
  readonly #parent: ConnectionSource;
  readonly #semaphore = new Semaphore(1);
  #held: Lease | undefined;
  #pins: number = 0;
  #current: AcquireRequest | undefined;
  #stream: AcquireRequest | undefined;
  #closedMessage: string | undefined;

  constructor(parent: ConnectionSource) {
    this.config = parent.config;
    this.hosts = parent.hosts;
    this.shutdown = parent.shutdown;
    this.#parent = parent;
  }

  /** A holder that has its session from now until it is closed. */
  static async pinned(parent: ConnectionSource, request: AcquireRequest): Promise<SessionHolder> {
    const holder = new SessionHolder(parent);
    holder.#held = await parent.acquire(request);
    holder.#pins++;
    return holder;
  }

  async acquire(request: AcquireRequest): Promise<Lease> {
    this.#refuseIfBlocked();
    if (request.isStream) this.#stream = request;
    if (!this.#semaphore.tryAcquire()) await this.#waitForTurn(request);
    this.#current = request;
    const release = (): void => {
      if (this.#stream === request) this.#stream = undefined;
      this.#current = undefined;
      if (this.#pins === 0 && !this.#held?.mayHaveState) this.#giveBack();
      this.#semaphore.release();
    };
    try {
      const held = (this.#held ??= await this.#parent.acquire(request));
      return {
        get mayHaveState() {
          return held.mayHaveState;
        },
        session: (signal, callerPings) => held.session(signal, callerPings),
        release,
      };
    } catch (error) {
      release();
      throw error;
    }
  }

  /** The session of a pinned holder, between its calls. It is connected, and may be suspect. */
  session(signal: AbortSignal): Promise<Session> {
    signal.throwIfAborted();
    return this.#held!.session(signal, true);
  }

  /** Keeps one session while `work` runs, even if it has no state. */
  async pinWhile<T>(work: () => Promise<T> | T): Promise<T> {
    this.#pins++;
    try {
      return await work();
    } finally {
      this.#pins--;
    }
  }

  /** Refuses new calls with `message`, cancels an open stream, and gives the session back when the rest is done. */
  async close(message: string): Promise<void> {
    this.#closedMessage ??= message;
    this.cancelStream(message);
    await this.#semaphore.drained();
    this.#giveBack();
  }

  /** Stops a streaming result that is unfinished, if there is one. */
  cancelStream(reason: string): void {
    this.#stream?.deadline.abort(new UsageError(`This result was cancelled. ${reason}`));
  }

  #giveBack(): void {
    this.#held?.release();
    this.#held = undefined;
  }

  #refuseIfBlocked(): void {
    if (this.#closedMessage) throw new UsageError(this.#closedMessage);
    if (this.#current?.sources?.some(({ state }) => state === 'asking')) throw waitingOnItself();
    if (this.#stream && !this.#stream.deadline.signal.aborted) {
      throw new PartiallyConsumedQueryError(
        `A streaming result on this session is unfinished. Read it to its end, or cancel it. ${USE_A_POOL}`,
      );
    }
  }

  /** Only async context tracking could tell for sure who made a call, and that slows every promise in the process. */
  async #waitForTurn({ deadline }: AcquireRequest): Promise<void> {
    // A call that was made before a source first ran cannot be its own.
    const suspects = this.#current?.sources?.filter(({ pulls }) => pulls > 0) ?? [];
    const pullsAwaited = (): number[] => suspects.map(({ state, pulls }) => (state === 'waiting' ? pulls : NaN));
    let before = pullsAwaited();
    const check = (): void => {
      if (pullsAwaited().some((pull, index) => pull === before[index])) deadline.abort(waitingOnItself());
      before = pullsAwaited();
    };
    const timer = suspects.length > 0 ? setInterval(check, SELF_WAIT_MS) : undefined;
    try {
      await this.#semaphore.wait(deadline.signal);
    } finally {
      clearInterval(timer);
    }
  }
}

function waitingOnItself(): Error {
  return new PartiallyConsumedQueryError(
    `A call on this session is waiting for rows, which seem to depend on this call. ${USE_A_POOL}`,
  );
}

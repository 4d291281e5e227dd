// Of the tabs that start one stored job, the one that holds its lead lock runs it. The others are its
// clients, and wait in line for that lock.
//
// A tab takes part in *stints*. One ends when the page is frozen or the lead is stolen, and all its locks and
// its database are let go of there and then, as in a crash. The next begins when the page is awake.

import type { Job } from '../../../src/api/job.ts';
import { messageOf, StoredStateError } from '../../../src/base/errors.ts';
import { Signal } from '../../../src/base/signal.ts';
import { warnOnConsole } from '../../../src/base/warn.ts';
import { closedError } from '../../../src/runtime/ports.ts';
import type { StartOptions } from '../../../src/runtime/running-job.ts';
import type { Storage } from '../../../src/storage/storage.ts';
import { type Hold, hold, locks } from '../locks.ts';
import { onAbort } from '../on-abort.ts';
import { OwnJob } from '../own-job.ts';
import { currentPhase, watchPhase } from '../page-life.ts';
import type { Reachable, Request, Start, Watcher } from '../reachable.ts';
import type { Client } from '../remote/client.ts';
import { serve } from '../remote/server.ts';
import { Database } from '../storage/database.ts';
import { holdUse } from '../storage/names.ts';
import { follow, presenceLock } from './follower.ts';
import { Relay } from './relay.ts';

/** After so many seconds without a word from the leader, a visible tab takes the lead from it. */
const FIRST_PATIENCE = 5;

export interface Membership {
  readonly name: string;
  readonly job: Job;
  readonly options: StartOptions;
  readonly cue: Promise<unknown> | undefined;
}

export class SharedJob implements Reachable {
  outputs: readonly string[] = [];
  readonly #membership: Membership;
  readonly #relay = new Relay();
  readonly #attached = new Signal();
  readonly #wakened = new Signal();
  #stint = new AbortController();
  /** While this tab leads. */
  #lead: { readonly job: OwnJob; readonly opening: Promise<unknown> } | undefined;
  #patience = FIRST_PATIENCE;
  /** From the call of `close`, and from when the calls before that are over. */
  #isClosing = false;
  #isClosed = false;
  #life: Promise<void> | undefined;

  constructor(membership: Membership) {
    this.#membership = membership;
  }

  async open(): Promise<this> {
    const { job, options } = this.#membership;
    // A job that cannot be built is refused now, and not on the day that it gets the lead.
    job.plan(options);
    const attached = this.#attached.wait();
    this.#life = this.#live();
    await Promise.race([attached, this.#life]);
    this.#life = this.#life.catch((error) => {
      this.warn(`This tab cannot take the job over. ${messageOf(error)}`);
      return this.#relay.fail(error);
    });
    if (options.savepoint && !this.#lead)
      this.warn(
        'The job is running in another tab, so it does not start from the option savepoint.',
      );
    return this;
  }

  call(request: Request): Promise<unknown> {
    // A job in this thread knows for itself what it can still do.
    const isRefused = this.#isClosing && !this.#relay.isLocal;
    return isRefused ? Promise.reject(closedError()) : this.#relay.call(request);
  }

  watch(output: string, after: Start, watcher: Watcher): () => void {
    return this.#relay.watch(output, after, watcher);
  }

  /** The leader stops the job, for the next in line to go on with. Any other tab only leaves. */
  async close(): Promise<void> {
    const relay = this.#relay;
    this.#isClosing = true;
    relay.breakStreams();
    while (relay.isBusy && !relay.isLocal) await relay.changed.wait();
    this.#isClosed = true;
    const lead = this.#lead;
    if (!lead) this.#stint.abort();
    this.#wakened.notify();
    try {
      if (relay.isLocal) await lead?.job.close();
      else
        await lead?.opening.then(
          () => lead.job.close(),
          () => {},
        );
    } finally {
      await this.#life;
    }
  }

  warn(message: string): void {
    (this.#membership.options.onWarning ?? warnOnConsole)(message);
  }

  async #live(): Promise<void> {
    const unwatch = watchPhase((phase) =>
      phase === 'frozen' ? this.#stint.abort() : this.#wakened.notify(),
    );
    try {
      while (!this.#isClosed) {
        if (currentPhase() === 'frozen') await this.#wakened.wait();
        else if (await this.#doStint()) return;
      }
      await this.#relay.fail(closedError());
    } finally {
      unwatch();
    }
  }

  /** Says whether the job has come to its end in this tab, where its rows and status can still be read. */
  async #doStint(): Promise<boolean> {
    const stint = new AbortController();
    const channel = new BroadcastChannel(this.#leadLock);
    const holds: (Hold | undefined)[] = [];
    this.#stint = stint;
    try {
      holds.push(await holdUse(this.#membership.name, 'shared', stint));
      holds.push(await this.#awaitLead(stint, channel));
      return !stint.signal.aborted && (await this.#runJob(stint, channel));
    } finally {
      stint.abort();
      channel.close();
      await Promise.all(holds.map((one) => one?.released));
    }
  }

  async #awaitLead(stint: AbortController, endpoint: BroadcastChannel): Promise<Hold | undefined> {
    const free = await hold(this.#leadLock, stint, { ifAvailable: true });
    if (free || stint.signal.aborted) return free;
    const waiting = new AbortController();
    const { signal } = waiting;
    const stopWaiting = (): void => waiting.abort();
    const onClient = (client: Client | undefined): void => {
      if (client) this.#attach(client);
      else this.#relay.detach();
    };
    onAbort(stint.signal, stopWaiting);
    follow({ endpoint, signal, patience: this.#patience, onClient, onSilence: stopWaiting });
    const inTurn = await hold(this.#leadLock, stint, { signal }).finally(stopWaiting);
    if (inTurn || stint.signal.aborted) return inTurn;
    // Two tabs must not take it from each other for ever, over work that keeps either silent.
    this.#patience *= 2;
    return hold(this.#leadLock, stint, { steal: true });
  }

  async #runJob(stint: AbortController, endpoint: BroadcastChannel): Promise<boolean> {
    const { name, job, options, cue } = this.#membership;
    const lost = new StoredStateError('The job has moved to another tab.');
    const hasBegun = (): boolean => this.outputs.length > 0;
    const storage: Storage = {
      async open() {
        if (stint.signal.aborted) throw lost;
        const database = await Database.open(name, {
          mustExist: hasBegun(),
          onDisowned: () => stint.abort(),
        });
        onAbort(stint.signal, () => database.close());
        return database;
      },
    };
    const onWarning = (message: string): unknown => stint.signal.aborted || this.warn(message);
    const savepoint = hasBegun() ? undefined : options.savepoint;
    const own = new OwnJob(job, { ...options, storage, savepoint, onWarning });
    const opening = own.open(cue);
    const stepDown = (): void => {
      this.#lead = undefined;
      this.#relay.detach();
      own.abandon(lost);
    };
    this.#lead = { job: own, opening };
    stint.signal.addEventListener('abort', stepDown);
    const whenGone = (client: string): Promise<unknown> =>
      locks().request(presenceLock(client), () => {});
    serve({ endpoint, opening, signal: stint.signal, isClosing: () => this.#isClosed, whenGone });
    try {
      await opening;
      if (!stint.signal.aborted) await this.#attach(own);
      await own.stopped;
    } catch (error) {
      if (!stint.signal.aborted) throw error;
    } finally {
      stint.signal.removeEventListener('abort', stepDown);
    }
    return !stint.signal.aborted;
  }

  async #attach(job: Reachable): Promise<void> {
    await this.#relay.attach(job);
    this.outputs = job.outputs;
    this.#attached.notify();
  }

  /** Its channel has the same name. */
  get #leadLock(): string {
    return `millrace-lead:${this.#membership.name}`;
  }
}

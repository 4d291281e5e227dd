import { messageOf } from '../../src/base/errors.ts';
import { Turns } from '../../src/base/turns.ts';
import { columnOf } from '../../src/batch/column.ts';
import { subtasksOfKeys } from '../../src/operators/partitioners.ts';
import type { Plan } from '../../src/plan/plan.ts';
import type { Page } from '../../src/runtime/output-log.ts';
import { type MemoryPayload, payloadOf } from '../../src/runtime/payload.ts';
import { checkedKey } from '../../src/runtime/query.ts';
import type { ReadOptions, SendOptions } from '../../src/runtime/running-job.ts';
import type { JobStatus } from '../../src/runtime/status.ts';
import type { Bytes } from '../../src/storage/bytes.ts';
import { ServedJob, type Serving } from '../station/served-job.ts';
import { Conductor } from './conductor.ts';
import { Courier } from './courier.ts';
import type { Layout } from './layout.ts';
import type { Peer } from './peer.ts';
import { PostOffice } from './post-office.ts';
import { Shard } from './shard.ts';
import { trySend } from './trial.ts';

export interface Membership {
  readonly layout: Layout;
  readonly index: number;
  /** Absent for a shard that is only being prepared, and must reach no other. */
  readonly peerAt: ((shard: number) => Peer) | undefined;
}

/** One shard of a job. Any that is a source takes sends, and the first answers all else for the whole job. */
export class ShardJob extends ServedJob {
  readonly shard: Shard;
  readonly #layout: Layout;
  readonly #peerAt: (shard: number) => Peer;
  readonly #courier: Courier;
  readonly #conductor: Conductor;
  readonly #triesSends: boolean;
  /** Whether its next send must wait for the head start of the job's own sources, which the first shard reads. */
  #followsOwnSources: boolean;
  #headStart: Promise<unknown> | undefined;
  readonly #trials = new Turns();
  readonly #savepoints = new Turns();

  constructor({ layout, index, peerAt }: Membership, serving: Serving) {
    const { options, createClock } = serving;
    let office: PostOffice;
    const replan = (): Plan => layout.planFor(index, (watermark) => office.dueAbove(watermark));
    // A record that passed its trial and fails after all can no longer be refused.
    super(replan, { ...serving, options: { ...options, onError: 'dead-letter' } }, (attempt) => {
      office = new PostOffice(attempt, layout, index, () => this.#courier.want());
      // It may have stopped in the middle of a wave, and has forgotten what the others wait for.
      if (index === 0 || index < layout.clockFollowers) this.#courier.want();
      return office;
    });
    const { supervisor } = this;
    this.#layout = layout;
    this.#triesSends = options.onError === 'fail';
    this.#peerAt = (shard) => (shard === index || !peerAt ? this.shard : peerAt(shard));
    this.#courier = new Courier(
      createClock(),
      () => this.#wave(),
      (error) =>
        this.warn(
          `Shard ${index} has mail that cannot be delivered yet, and keeps trying. ${messageOf(error)}`,
        ),
    );
    const settle = (): Promise<void> => this.#courier.settle();
    this.shard = new Shard({
      supervisor,
      layout,
      pauseClock: createClock(),
      peerAt: this.#peerAt,
      settle,
    });
    this.#conductor = new Conductor(layout, this.shard, this.#peerAt);
    this.#followsOwnSources = index > 0 && layout.hasOwnSources;
    if (!peerAt) this.#courier.stop();
    supervisor.done.catch(() => this.#stop());
  }

  override async send(input: string, data: unknown, options: SendOptions = {}): Promise<void> {
    await this.shard.unpaused();
    if (this.#followsOwnSources || this.shard.office.mailbox.isFull) await this.#courier.settle();
    this.#followsOwnSources = false;
    if (!this.#triesSends) return super.send(input, data, options);
    await this.#trials.take(async () => {
      await this.catchUp();
      const { attempt } = this.supervisor;
      const inlet = attempt.inlets.get(input);
      const isRepeat = options.id !== undefined && inlet?.ids.has(options.id, attempt.clock.now());
      if (inlet && !isRepeat && !attempt.hasInputEnded) {
        const payload = payloadOf(
          data,
          options.format,
          attempt.machine.host.batchSize,
        ) as MemoryPayload;
        await trySend(attempt, { inlet, payload }, this.#layout, this.#peerAt);
      }
      await super.send(input, data, options);
    });
  }

  override async read<Row>(output: string, options?: ReadOptions): Promise<Page<Row>> {
    await this.catchUp();
    return super.read(output, options);
  }

  override async query<Value>(stateName: string, key: unknown): Promise<Value> {
    await this.catchUp();
    const { queries, kernel } = this.supervisor.attempt.machine;
    const step = queries.published.get(stateName)?.step;
    const spread = step && {
      receivers: this.#layout.placings[step.rank].width,
      keyGroups: step.maxParallelism,
    };
    const [owner] = spread
      ? subtasksOfKeys(columnOf([checkedKey(key)]), { kernel, ...spread })
      : [0];
    return this.#peerAt(owner).lookUp(stateName, key) as Promise<Value>;
  }

  /** It is how one learns of a failed shard, so it does not depend on a wave. */
  override async status(): Promise<JobStatus> {
    await this.catchUp().catch(() => {});
    return this.#conductor.status(this.supervisor.attempt.machine.plan);
  }

  override async savepoint(): Promise<Bytes> {
    let savepoint!: Bytes;
    await this.#savepoints.take(async () => {
      savepoint = await this.#conductor.savepoint(() => this.#courier.settle());
    });
    return savepoint;
  }

  /** Once its own input has ended, any wave finishes the job, even after a crash. */
  override async finish(): Promise<void> {
    await this.#giveHeadStart();
    const { pump, done } = this.supervisor.attempt;
    if (pump?.hasSources) {
      const exhausted = pump.exhausted.wait();
      pump.cancelUnbounded();
      await Promise.race([exhausted, done]);
    }
    this.#courier.want();
    await this.shard.advance({ level: 0, through: Infinity, isLast: true });
    await this.#courier.settle();
  }

  override close(): Promise<void> {
    this.#stop();
    return super.close();
  }

  /** It cannot know what other sources have taken. */
  override async catchUp(): Promise<void> {
    if (this.#courier.isBehind || this.#layout.spread.sources > 1) await this.#courier.settle();
  }

  /** What such sources give is mailed only with a checkpoint. */
  async #giveHeadStart(): Promise<void> {
    if (!this.#layout.hasOwnSources) return;
    this.#headStart ??= super
      .status()
      .then(
        ({ state }) =>
          state === 'running' && this.supervisor.attempt.keeper?.checkpoint().catch(() => {}),
      );
    await this.#headStart;
  }

  #stop(): void {
    this.#courier.stop();
    this.shard.resume().catch(() => {});
  }

  async #wave(): Promise<void> {
    await this.supervisor.open();
    const { mailbox, shard } = this.shard.office;
    if (shard === 0) await this.#giveHeadStart();
    const { end } = mailbox;
    await (shard === 0 ? this.#conductor.wave() : this.#peerAt(0).settle());
    mailbox.forget(end);
  }
}

// A parallel source that keeps its offset in operator state, as a Kafka consumer does.
// It throws at each fifth offset, on purpose. Twice the job goes on from the last checkpoint's offset,
// and the third time it stops with that cause.

import { setTimeout as sleep } from 'node:timers/promises';
import {
  type CheckpointedFunction,
  defineJob,
  ExternalizedCheckpointCleanup,
  type FunctionInitializationContext,
  type ListState,
  ListStateDescriptor,
  RestartStrategies,
  RichParallelSourceFunction,
  type SourceContext,
} from 'millrace';

interface Message {
  partition: number;
  offset: number;
}

class OffsetSource extends RichParallelSourceFunction<Message> implements CheckpointedFunction {
  #saved!: ListState<number>;
  #offset = 0;
  #isRunning = true;

  initializeState(context: FunctionInitializationContext): void {
    this.#saved = context.getOperatorStateStore().getListState(new ListStateDescriptor('offset'));
    this.#offset = this.#saved.get()[0] ?? 0;
  }

  snapshotState(): void {
    this.#saved.update([this.#offset]);
  }

  async run(ctx: SourceContext<Message>): Promise<void> {
    const partition = this.getRuntimeContext().getIndexOfThisSubtask();
    while (this.#isRunning) {
      // A snapshot can be taken at any await, so the offset moves first.
      const offset = ++this.#offset;
      await ctx.collect({ partition, offset });
      await sleep(300);
      if (offset % 5 === 0) throw new Error(`Lost the connection at offset ${offset}`);
    }
  }

  override cancel(): void {
    this.#isRunning = false;
  }
}

export default defineJob((env) => {
  env.enableCheckpointing(1000);
  env
    .getCheckpointConfig()
    .enableExternalizedCheckpoints(ExternalizedCheckpointCleanup.RETAIN_ON_CANCELLATION);
  env.setRestartStrategy(RestartStrategies.fixedDelayRestart(2, 3000));
  env.addSource({ create: () => new OffsetSource() }, 'offsets').print();
});

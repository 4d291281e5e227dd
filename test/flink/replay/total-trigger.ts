import { ReducingStateDescriptor, Trigger, TriggerResult } from 'millrace';

const DELAY = 4;
const TOTAL = new ReducingStateDescriptor<number>('total', (a, b) => a + b);

/** The counterpart of TotalTrigger.java. */
export class TotalTrigger extends Trigger {
  readonly #limit: number;

  constructor(limit: number) {
    super();
    this.#limit = limit;
  }

  override onElement(item, timestamp, _window, context) {
    if (item.v === 0) return TriggerResult.PURGE;
    if (item.v > 6) context.registerEventTimeTimer(timestamp + DELAY);
    const state = context.getPartitionedState(TOTAL);
    state.add(item.v);
    if (state.get() < this.#limit) return TriggerResult.CONTINUE;
    state.clear();
    return TriggerResult.FIRE_AND_PURGE;
  }

  override onEventTime() {
    return TriggerResult.FIRE;
  }

  override onProcessingTime() {
    return TriggerResult.CONTINUE;
  }

  override canMerge() {
    return true;
  }

  override onMerge(window, context) {
    context.mergePartitionedState(TOTAL);
    context.registerEventTimeTimer(window.maxTimestamp());
  }

  override clear(window, context) {
    context.getPartitionedState(TOTAL).clear();
    context.deleteEventTimeTimer(window.maxTimestamp());
  }
}

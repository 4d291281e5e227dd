package recorder;

import org.apache.flink.api.common.state.ReducingStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.triggers.TriggerResult;
import org.apache.flink.streaming.api.windowing.windows.Window;

/** A custom trigger that has state and timers, merges, and gives each of the four results. */
final class TotalTrigger extends Trigger<Item, Window> {
  private static final long DELAY = 4;

  private final ReducingStateDescriptor<Double> total =
      new ReducingStateDescriptor<>("total", Double::sum, Types.DOUBLE);
  private final long limit;

  TotalTrigger(long limit) {
    this.limit = limit;
  }

  @Override
  public TriggerResult onElement(Item item, long timestamp, Window window, TriggerContext context)
      throws Exception {
    if (item.v == 0) return TriggerResult.PURGE;
    if (item.v > 6) context.registerEventTimeTimer(timestamp + DELAY);
    var state = context.getPartitionedState(total);
    state.add(item.v);
    if (state.get() < limit) return TriggerResult.CONTINUE;
    state.clear();
    return TriggerResult.FIRE_AND_PURGE;
  }

  /** Fires for any timer, which shows whether the window's cleanup timer comes here too. */
  @Override
  public TriggerResult onEventTime(long time, Window window, TriggerContext context) {
    return TriggerResult.FIRE;
  }

  @Override
  public TriggerResult onProcessingTime(long time, Window window, TriggerContext context) {
    return TriggerResult.CONTINUE;
  }

  @Override
  public boolean canMerge() {
    return true;
  }

  @Override
  public void onMerge(Window window, OnMergeContext context) {
    context.mergePartitionedState(total);
    context.registerEventTimeTimer(window.maxTimestamp());
  }

  @Override
  public void clear(Window window, TriggerContext context) {
    context.getPartitionedState(total).clear();
    context.deleteEventTimeTimer(window.maxTimestamp());
  }
}

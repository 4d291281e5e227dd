package recorder;

import org.apache.flink.streaming.api.TimeDomain;
import org.apache.flink.streaming.api.TimerService;

/** What the keyed process functions do, with one input or two. */
record TimerRules(Scenario.TimersSpec spec, Memory memory) {
  /** Times are rounded to steps, so that items set and delete the same timers. */
  void onItem(Item item, long timestamp, TimerService timers) throws Exception {
    memory.add().accept(item);
    var time = (Math.floorDiv(timestamp, spec.step()) + 1) * spec.step();
    if (item.v < 2) timers.deleteEventTimeTimer(time);
    else if (item.v == 2) timers.registerEventTimeTimer(time - 5 * spec.step());
    else timers.registerEventTimeTimer(time);

    if (!spec.processingTime()) return;
    if (item.v == 9) timers.deleteProcessingTimeTimer(time);
    else if (item.v % 2 == 1) timers.registerProcessingTimeTimer(time);
  }

  String onTimer(String key, long time, TimeDomain domain, TimerService timers) throws Exception {
    var mark = domain == TimeDomain.EVENT_TIME ? "e" : "p";
    var row = Rows.of(key, mark + time, timers.currentWatermark(), memory.read().get());
    if (time % 2 == 0) memory.state().clear();
    if (spec.cancelsNext()) timers.deleteEventTimeTimer(time + spec.step());
    // `rearm` is no multiple of three, so a chain of timers soon meets one and ends.
    if (spec.rearm() != 0 && time % 3 != 0) timers.registerEventTimeTimer(time + spec.rearm());
    return row;
  }
}

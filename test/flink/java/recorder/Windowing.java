package recorder;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;

import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.streaming.api.functions.windowing.delta.DeltaFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.GlobalWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingProcessingTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.evictors.CountEvictor;
import org.apache.flink.streaming.api.windowing.evictors.DeltaEvictor;
import org.apache.flink.streaming.api.windowing.evictors.Evictor;
import org.apache.flink.streaming.api.windowing.evictors.TimeEvictor;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousEventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousProcessingTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.CountTrigger;
import org.apache.flink.streaming.api.windowing.triggers.DeltaTrigger;
import org.apache.flink.streaming.api.windowing.triggers.EventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.ProcessingTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.ProcessingTimeoutTrigger;
import org.apache.flink.streaming.api.windowing.triggers.PurgingTrigger;
import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.windows.Window;

/** Assigners, triggers and evictors by name. Their types are known only from the scenario. */
@SuppressWarnings({"unchecked", "rawtypes"})
final class Windowing {
  /** Signed, so that swapping the arguments shows. */
  private static final DeltaFunction<Item> RISE = (older, newer) -> newer.v - older.v;

  static WindowAssigner<Object, Window> assigner(Scenario.WindowSpec window) {
    var size = ofMillis(window.size());
    var offset = ofMillis(window.offset());
    var gap = window.gap();
    WindowAssigner assigner =
        switch (window.type()) {
          case "tumbling" -> TumblingEventTimeWindows.of(size, offset);
          case "sliding" -> SlidingEventTimeWindows.of(size, ofMillis(window.slide()), offset);
          case "session" -> EventTimeSessionWindows.withGap(ofMillis(gap));
          case "dynamicSession" ->
              EventTimeSessionWindows.<Item>withDynamicGap(item -> gap + item.v.longValue());
          case "global" -> GlobalWindows.create();
          case "processingTime" -> TumblingProcessingTimeWindows.of(size);
          default -> throw new AssertionError(window.type());
        };
    return assigner;
  }

  static Trigger<Object, Window> trigger(Scenario.TriggerSpec spec) {
    var n = spec.n();
    Trigger trigger =
        switch (spec.type()) {
          case "eventTime" -> EventTimeTrigger.create();
          case "count" -> CountTrigger.of(n);
          case "continuous" -> ContinuousEventTimeTrigger.of(ofMillis(n));
          case "delta" ->
              DeltaTrigger.of(n, RISE, Job.ITEM.createSerializer(new SerializerConfigImpl()));
          case "custom" -> new TotalTrigger(n);
          case "processingTime" -> ProcessingTimeTrigger.create();
          case "continuousProcessingTime" -> ContinuousProcessingTimeTrigger.of(ofHours(n));
          case "timeout" -> ProcessingTimeoutTrigger.of(CountTrigger.of(n), ofHours(1));
          default -> throw new AssertionError(spec.type());
        };
    return spec.purging() ? PurgingTrigger.of(trigger) : trigger;
  }

  static Evictor<Object, Window> evictor(Scenario.EvictorSpec spec) {
    Evictor evictor =
        switch (spec.type()) {
          case "count" -> CountEvictor.of(spec.n(), spec.after());
          case "time" -> TimeEvictor.of(ofMillis(spec.n()), spec.after());
          case "delta" -> DeltaEvictor.of(spec.n(), RISE, spec.after());
          default -> throw new AssertionError(spec.type());
        };
    return evictor;
  }
}

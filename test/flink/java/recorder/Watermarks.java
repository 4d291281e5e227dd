package recorder;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.BoundedOutOfOrdernessWatermarks;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;

/** Watermarks that depend on the input alone, never on the clock. */
final class Watermarks {
  static WatermarkStrategy<Item> strategy(Long bound) {
    return WatermarkStrategy.<Item>forGenerator(
            context -> bound == null ? new Explicit() : new AfterEachRecord<Item>(bound))
        .withTimestampAssigner((item, previous) -> item.ts);
  }

  private static final class Explicit implements WatermarkGenerator<Item> {
    @Override
    public void onEvent(Item item, long timestamp, WatermarkOutput output) {
      if (item.isWatermark) output.emitWatermark(new Watermark(timestamp));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  /** Flink's own generator, asked as often as Millrace asks it. */
  static final class AfterEachRecord<T> extends BoundedOutOfOrdernessWatermarks<T> {
    AfterEachRecord(long bound) {
      super(Duration.ofMillis(bound));
    }

    @Override
    public void onEvent(T item, long timestamp, WatermarkOutput output) {
      super.onEvent(item, timestamp, output);
      onPeriodicEmit(output);
    }
  }
}

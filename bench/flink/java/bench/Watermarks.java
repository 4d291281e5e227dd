package bench;

import bench.Events.Event;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;

/**
 * Bounded out-of-orderness, with a watermark for each 200 ms of event time, as Flink's default gives
 * a live stream. By the clock they would come many seconds of event time apart at this pace, and
 * Flink would be slowed by all the windows left open.
 */
final class Watermarks<T> implements WatermarkGenerator<T> {
  private static final long BOUND_MS = 3000;
  private static final long INTERVAL_MS = 200;

  private long due = Long.MIN_VALUE;

  static <T extends Event> WatermarkStrategy<T> strategy() {
    return WatermarkStrategy.<T>forGenerator(context -> new Watermarks<>())
        .withTimestampAssigner((event, previous) -> event.time());
  }

  @Override
  public void onEvent(T event, long timestamp, WatermarkOutput output) {
    if (timestamp < due) return;
    due = timestamp + INTERVAL_MS;
    output.emitWatermark(new Watermark(timestamp - BOUND_MS - 1));
  }

  @Override
  public void onPeriodicEmit(WatermarkOutput output) {}
}

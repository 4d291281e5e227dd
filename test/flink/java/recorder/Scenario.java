package recorder;

import java.io.Serializable;
import java.util.Arrays;
import java.util.List;

/** A job and its input. scenario.ts explains the fields; absent ones are null, 0 or false. */
public record Scenario(
    String kind,
    boolean batch,
    Integer parallelism,
    Integer maxParallelism,
    boolean untimed,
    Long bound,
    boolean union,
    boolean all,
    WindowSpec window,
    TriggerSpec trigger,
    EvictorSpec evictor,
    Long lateness,
    boolean lateOutput,
    String fn,
    boolean last,
    IntervalSpec interval,
    TimersSpec timers,
    String keyType,
    String input) {

  public record WindowSpec(String type, long size, long slide, long offset, long gap) {}

  public record TriggerSpec(String type, long n, boolean purging) {}

  public record EvictorSpec(String type, long n, boolean after) {}

  public record IntervalSpec(
      long lower, long upper, boolean lowerExclusive, boolean upperExclusive) {}

  public record TimersSpec(
      String state, long step, long rearm, boolean cancelsNext, boolean processingTime)
      implements Serializable {}

  List<Item> items() {
    return Arrays.stream(input.split(" ")).map(Item::parse).toList();
  }
}

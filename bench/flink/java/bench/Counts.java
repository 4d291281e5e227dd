package bench;

import bench.Rows.Count;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** How often each id comes in each window. */
public final class Counts {
  static DataStream<Count> of(DataStream<Long> ids, WindowAssigner<Object, TimeWindow> windows) {
    return ids.keyBy(id -> id, Types.LONG).window(windows).aggregate(new Add(), new ToRow());
  }

  /** Changed in place, where a Long would be boxed anew for every record. */
  public static final class Counter {
    public long count;
  }

  static final class Add implements AggregateFunction<Long, Counter, Counter> {
    @Override
    public Counter createAccumulator() {
      return new Counter();
    }

    @Override
    public Counter add(Long id, Counter counter) {
      counter.count++;
      return counter;
    }

    @Override
    public Counter merge(Counter counter, Counter other) {
      counter.count += other.count;
      return counter;
    }

    @Override
    public Counter getResult(Counter counter) {
      return counter;
    }
  }

  static final class ToRow implements WindowFunction<Counter, Count, Long, TimeWindow> {
    @Override
    public void apply(Long id, TimeWindow window, Iterable<Counter> one, Collector<Count> out) {
      out.collect(new Count(id, window.getStart(), window.getEnd(), one.iterator().next().count));
    }
  }
}

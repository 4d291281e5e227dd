package bench;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** The rows with the highest figure in each tumbling window, ties included. */
final class Highest<T extends Row> implements AggregateFunction<T, List<T>, List<T>> {
  static <T extends Row> DataStream<T> of(DataStream<T> rows, Duration size) {
    var listType = Types.LIST(rows.getType());
    return rows.windowAll(TumblingEventTimeWindows.of(size))
        .aggregate(new Highest<T>(), listType, listType)
        .flatMap((List<T> best, Collector<T> out) -> best.forEach(out::collect), rows.getType())
        .setParallelism(1);
  }

  @Override
  public List<T> createAccumulator() {
    return new ArrayList<>();
  }

  @Override
  public List<T> add(T row, List<T> best) {
    var lead = best.isEmpty() ? 0 : row.figure() - best.get(0).figure();
    if (lead > 0) best.clear();
    if (lead >= 0) best.add(row);
    return best;
  }

  @Override
  public List<T> merge(List<T> best, List<T> other) {
    for (var row : other) add(row, best);
    return best;
  }

  @Override
  public List<T> getResult(List<T> best) {
    return best;
  }
}

package bench;

import bench.Events.Event;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SourceSplit;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.apache.flink.streaming.api.datastream.DataStreamSource;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Gives the round's events straight from their array, where fromData() would deserialize each.
 * Subtasks take stretches in turn, so there are no splits to hand out.
 */
final class MemorySource<T extends Event> implements Source<T, SourceSplit, Void> {
  private static final int STRETCH_EVENTS = 1024;

  static <T extends Event> DataStreamSource<T> timed(
      StreamExecutionEnvironment env, Class<T> type) {
    return env.fromSource(new MemorySource<>(), Watermarks.strategy(), "events", Types.POJO(type));
  }

  static <T extends Event> DataStreamSource<T> untimed(
      StreamExecutionEnvironment env, Class<T> type) {
    return env.fromSource(
        new MemorySource<>(), WatermarkStrategy.noWatermarks(), "events", Types.POJO(type));
  }

  @Override
  public Boundedness getBoundedness() {
    return Boundedness.BOUNDED;
  }

  @Override
  public SourceReader<T, SourceSplit> createReader(SourceReaderContext context) {
    return new SourceReader<>() {
      private final Round round = Round.current;
      private final int stride = context.currentParallelism() * STRETCH_EVENTS;
      private int next = context.getIndexOfSubtask() * STRETCH_EVENTS;

      @Override
      @SuppressWarnings("unchecked")
      public InputStatus pollNext(ReaderOutput<T> output) {
        if (!round.go.isDone()) return InputStatus.NOTHING_AVAILABLE;
        if (next < stride) round.sourceStarts();
        var events = round.events;
        var end = Math.min(next + STRETCH_EVENTS, events.length);
        for (var index = next; index < end; index++) output.collect((T) events[index]);
        next += stride;
        return next < events.length ? InputStatus.MORE_AVAILABLE : InputStatus.END_OF_INPUT;
      }

      @Override
      public CompletableFuture<Void> isAvailable() {
        return round.go;
      }

      @Override
      public List<SourceSplit> snapshotState(long checkpointId) {
        return List.of();
      }

      @Override
      public void start() {}

      @Override
      public void addSplits(List<SourceSplit> splits) {}

      @Override
      public void notifyNoMoreSplits() {}

      @Override
      public void close() {}
    };
  }

  @Override
  public SplitEnumerator<SourceSplit, Void> createEnumerator(
      SplitEnumeratorContext<SourceSplit> context) {
    return new NoSplits.Enumerator();
  }

  @Override
  public SplitEnumerator<SourceSplit, Void> restoreEnumerator(
      SplitEnumeratorContext<SourceSplit> context, Void state) {
    return new NoSplits.Enumerator();
  }

  @Override
  public SimpleVersionedSerializer<SourceSplit> getSplitSerializer() {
    return new NoSplits.Serializer<>();
  }

  @Override
  public SimpleVersionedSerializer<Void> getEnumeratorCheckpointSerializer() {
    return new NoSplits.Serializer<>();
  }
}

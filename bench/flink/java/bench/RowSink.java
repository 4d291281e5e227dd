package bench;

import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Looks at every row, and stops the round's clock after the last. */
final class RowSink<T extends Row> implements Sink<T> {
  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    return new SinkWriter<>() {
      private final Round round = Round.current;
      private long rows;
      private long checksum;

      @Override
      public void write(T row, Context context) {
        rows++;
        checksum += round.isThorough ? row.hash() : row.figure();
      }

      @Override
      public void flush(boolean isEnd) {
        if (isEnd) round.sinkEnds(rows, checksum);
      }

      @Override
      public void close() {}
    };
  }
}

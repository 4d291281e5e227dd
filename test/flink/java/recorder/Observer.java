package recorder;

import com.fasterxml.jackson.databind.node.ArrayNode;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** Ends an output. It notes each row with its timestamp and the last watermark that went before. */
final class Observer extends AbstractStreamOperator<Void>
    implements OneInputStreamOperator<String, Void> {
  private final int run;
  private final String name;
  private long watermark = Long.MIN_VALUE;

  Observer(int run, String name) {
    this.run = run;
    this.name = name;
  }

  @Override
  public void processElement(StreamRecord<String> record) throws Exception {
    var row = (ArrayNode) Rows.JSON.readTree(record.getValue());
    row.insertPOJO(1, record.hasTimestamp() ? Rows.cell(record.getTimestamp()) : null);
    row.insertPOJO(2, Rows.cell(watermark));
    Run.numbered(run).add(name, row);
  }

  @Override
  public void processWatermark(Watermark mark) {
    watermark = mark.getTimestamp();
  }

  /** The other half of {@link LockStep}. */
  @Override
  public void processLatencyMarker(LatencyMarker marker) {
    Run.numbered(run).finishItem();
  }
}

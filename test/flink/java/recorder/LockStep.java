package recorder;

import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Makes two inputs reach an operator in the order of the scenario, where Flink would let them race.
 *
 * <p>Each input passes an item on only when all earlier items of both are done. A latency marker
 * follows the item: it keeps its place in the channel, and every operator forwards it untouched, so
 * when it reaches an {@link Observer} the item has had all its effects.
 */
final class LockStep extends AbstractStreamOperator<Item>
    implements OneInputStreamOperator<Item, Item> {
  private final int run;
  private final boolean isRight;
  private int position;

  LockStep(int run, boolean isRight) {
    this.run = run;
    this.isRight = isRight;
  }

  /** Sees the items of both inputs, and keeps those of its own. */
  @Override
  public void processElement(StreamRecord<Item> record) throws InterruptedException {
    if (record.getValue().isRight == isRight) {
      Run.numbered(run).awaitItems(position);
      output.collect(record);
      output.emitLatencyMarker(new LatencyMarker(0, getOperatorID(), 0));
    }
    position++;
  }

  /** The source's only watermark is the end of input, which must wait for the other input too. */
  @Override
  public void processWatermark(Watermark mark) throws Exception {
    Run.numbered(run).awaitItems(position);
    super.processWatermark(mark);
  }
}

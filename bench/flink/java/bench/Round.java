package bench;

import bench.Events.Event;
import java.util.concurrent.CompletableFuture;

/** One run of a job. Sources and sinks are serialized, so they find it in a static field. */
final class Round {
  static volatile Round current;

  final Event[] events;
  final boolean isThorough;

  /** Holds the sources back until the whole job is deployed. */
  final CompletableFuture<Void> go = new CompletableFuture<>();

  private long startNanos = Long.MAX_VALUE;
  private long endNanos;
  private long rows;
  private long checksum;

  Round(Event[] events, boolean isThorough) {
    this.events = events;
    this.isThorough = isThorough;
  }

  synchronized void sourceStarts() {
    startNanos = Math.min(startNanos, System.nanoTime());
  }

  synchronized void sinkEnds(long itsRows, long itsChecksum) {
    endNanos = System.nanoTime();
    rows += itsRows;
    checksum += itsChecksum;
  }

  synchronized String result() {
    return (endNanos - startNanos) / 1e6 + "\t" + rows + "\t" + checksum;
  }
}

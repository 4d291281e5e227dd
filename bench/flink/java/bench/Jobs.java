package bench;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;

/** The jobs by name, set up for throughput. Chaining is on and checkpoints off by default. */
final class Jobs {
  private static final Map<String, String> SETTINGS =
      Map.of(
          "state.backend.type", "hashmap",
          "pipeline.object-reuse", "true",
          // A type that would fall back to Kryo is an error.
          "pipeline.generic-types", "false",
          // Network buffers go only when they are full.
          "execution.buffer-timeout.enabled", "false");

  static JobGraph graph(String name, int keys, int parallelism) {
    var env = new StreamExecutionEnvironment(Configuration.fromMap(SETTINGS));
    env.setParallelism(parallelism);
    var rows = rows(env, name, keys);
    rows.sinkTo(new RowSink<>()).setParallelism(rows.getParallelism());
    return env.getStreamGraph().getJobGraph();
  }

  private static DataStream<? extends Row> rows(
      StreamExecutionEnvironment env, String name, int keys) {
    return switch (name) {
      case "tumbling" -> PaymentJobs.totals(env, TumblingEventTimeWindows.of(ofSeconds(5)));
      case "sliding" ->
          PaymentJobs.totals(env, SlidingEventTimeWindows.of(ofSeconds(60), ofSeconds(5)));
      case "sessions" ->
          PaymentJobs.totals(env, EventTimeSessionWindows.withGap(ofMillis(keys / 10)));
      case "fraud" -> PaymentJobs.fraud(env);
      case "q0" -> NexmarkJobs.passThrough(env);
      case "q1" -> NexmarkJobs.inEuros(env);
      case "q2" -> NexmarkJobs.chosenAuctions(env);
      case "q3" -> NexmarkJobs.localOffers(env);
      case "q5" -> NexmarkJobs.hotAuctions(env);
      case "q7" -> NexmarkJobs.highestBids(env);
      case "q8" -> NexmarkJobs.newSellers(env);
      case "q11" -> NexmarkJobs.bidderSessions(env);
      default -> throw new IllegalArgumentException("There is no job " + name);
    };
  }
}

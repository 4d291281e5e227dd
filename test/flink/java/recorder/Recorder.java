package recorder;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.client.JobExecutionException;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;

/** Reads scenarios as lines of JSON, runs each as a Flink job, and writes a line for each. */
public final class Recorder {
  private static final String LOOPBACK = "127.0.0.1";
  private static final int JOBS_AT_ONCE = 3;
  private static final int HIGHEST_PARALLELISM = 7;
  private static final int JOB_TIMEOUT_SECONDS = 120;

  public static void main(String[] args) throws Exception {
    var lines = new BufferedReader(new InputStreamReader(System.in, UTF_8)).lines().toList();
    var out = new PrintStream(System.out, true, UTF_8);
    var pool = Executors.newFixedThreadPool(JOBS_AT_ONCE);
    try (var cluster = new MiniCluster(clusterConfiguration())) {
      cluster.start();
      var answers = new ArrayList<Future<Object>>();
      for (var line : lines) {
        var run = answers.size();
        var scenario = Rows.JSON.readValue(line, Scenario.class);
        answers.add(pool.submit(() -> answer(cluster, run, scenario)));
      }
      for (var answer : answers) out.println(Rows.JSON.writeValueAsString(answer.get()));
    } finally {
      pool.shutdownNow();
    }
  }

  /** A job that Flink refuses or fails is an answer. Any other trouble ends the recording. */
  private static Object answer(MiniCluster cluster, int run, Scenario scenario) throws Exception {
    JobGraph graph;
    try {
      graph = new Job(run, scenario).build();
    } catch (IllegalArgumentException | UnsupportedOperationException refusal) {
      return failure(refusal);
    }
    var id = cluster.submitJob(graph).get().getJobID();
    var result = cluster.requestJobResult(id).get(JOB_TIMEOUT_SECONDS, TimeUnit.SECONDS);
    try {
      result.toJobExecutionResult(Recorder.class.getClassLoader());
    } catch (JobExecutionException thrown) {
      return failure(thrown);
    }
    return Map.of("outputs", Run.numbered(run).outputs());
  }

  private static Object failure(Throwable error) {
    if (error.getCause() != null) return failure(error.getCause());
    return Map.of("error", error.getClass().getSimpleName() + ": " + error.getMessage());
  }

  static Configuration settings() {
    return Configuration.fromMap(
        Map.of(
            "rest.address", LOOPBACK,
            "rest.bind-address", LOOPBACK,
            "jobmanager.rpc.address", LOOPBACK,
            "jobmanager.bind-host", LOOPBACK,
            "taskmanager.host", LOOPBACK,
            "taskmanager.bind-host", LOOPBACK,
            "taskmanager.memory.managed.size", "256m",
            "taskmanager.memory.network.min", "256m",
            "taskmanager.memory.network.max", "256m"));
  }

  private static MiniClusterConfiguration clusterConfiguration() {
    return new MiniClusterConfiguration.Builder()
        .setConfiguration(settings())
        .setCommonBindAddress(LOOPBACK)
        .withRandomPorts()
        // Twice what is in use, because a finished job gives its slots back a little later.
        .setNumSlotsPerTaskManager(2 * JOBS_AT_ONCE * HIGHEST_PARALLELISM)
        .build();
  }
}

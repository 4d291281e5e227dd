package bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import bench.Events.Event;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.util.Map;
import org.apache.flink.api.common.JobID;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.execution.ExecutionState;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;

/**
 * Keeps a cluster up, and answers each line of tab-separated words: "load" and a file, or "run", a
 * job, its number of keys and whether the round is thorough.
 */
public final class Main {
  private static final String LOOPBACK = "127.0.0.1";
  private static final int POLL_MS = 10;

  /** Time for running tasks to connect their channels. */
  private static final int SETTLE_MS = 100;

  public static void main(String[] args) throws Exception {
    var parallelism = Integer.parseInt(args[0]);
    var in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    try (var cluster = new MiniCluster(clusterConfiguration(parallelism))) {
      cluster.start();
      Event[] events = {};
      for (var line = in.readLine(); line != null; line = in.readLine()) {
        var words = line.split("\t");
        if (words[0].equals("load")) {
          events = EventFile.read(Path.of(words[1]));
          System.out.println("done");
        } else {
          var round = new Round(events, Boolean.parseBoolean(words[3]));
          run(cluster, Jobs.graph(words[1], Integer.parseInt(words[2]), parallelism), round);
          System.out.println("done\t" + round.result());
        }
      }
    }
  }

  private static void run(MiniCluster cluster, JobGraph graph, Round round) throws Exception {
    Round.current = round;
    System.gc();
    var id = cluster.submitJob(graph).get().getJobID();
    var result = cluster.requestJobResult(id);
    while (!result.isDone() && !isDeployed(cluster, id)) Thread.sleep(POLL_MS);
    Thread.sleep(SETTLE_MS);
    round.go.complete(null);
    // This throws if the job has failed.
    result.get().toJobExecutionResult(Main.class.getClassLoader());
  }

  private static boolean isDeployed(MiniCluster cluster, JobID id) throws Exception {
    var tasks = cluster.getExecutionGraph(id).get().getAllExecutionVertices();
    for (var task : tasks) {
      if (task.getExecutionState() != ExecutionState.RUNNING) return false;
    }
    return tasks.iterator().hasNext();
  }

  private static MiniClusterConfiguration clusterConfiguration(int parallelism) {
    var settings =
        Map.of(
            "rest.address", LOOPBACK,
            "rest.bind-address", LOOPBACK,
            "jobmanager.rpc.address", LOOPBACK,
            "jobmanager.bind-host", LOOPBACK,
            "taskmanager.host", LOOPBACK,
            "taskmanager.bind-host", LOOPBACK,
            "taskmanager.memory.network.min", "256m",
            "taskmanager.memory.network.max", "256m");
    return new MiniClusterConfiguration.Builder()
        .setConfiguration(Configuration.fromMap(settings))
        .setCommonBindAddress(LOOPBACK)
        .withRandomPorts()
        // Twice what is in use, because a finished job gives its slots back a little later.
        .setNumSlotsPerTaskManager(2 * parallelism)
        .build();
  }
}

package recorder;

import org.apache.flink.api.common.RuntimeExecutionMode;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.OutputTag;

/** The two ends of a scenario's job: its inputs, and the outputs that are recorded. */
final class Job {
  static final TypeInformation<Item> ITEM = Types.POJO(Item.class);
  static final OutputTag<Item> LATE = new OutputTag<>("late", ITEM);
  static final OutputTag<Item> LATE_RIGHT = new OutputTag<>("lateRight", ITEM);
  static final OutputTag<String> SIDE = new OutputTag<>("side", Types.STRING);

  final Scenario scenario;
  private final int run;
  private final StreamExecutionEnvironment env =
      new StreamExecutionEnvironment(new Configuration());

  Job(int run, Scenario scenario) {
    this.run = run;
    this.scenario = scenario;
  }

  JobGraph build() {
    env.setRuntimeMode(
        scenario.batch() ? RuntimeExecutionMode.BATCH : RuntimeExecutionMode.STREAMING);
    env.setParallelism(scenario.parallelism() == null ? 1 : scenario.parallelism());
    if (scenario.maxParallelism() != null) env.setMaxParallelism(scenario.maxParallelism());
    env.getConfig().setAutoWatermarkInterval(0);
    // Lock step waits for each item, so none may sit in a buffer.
    if (!scenario.batch()) env.setBufferTimeout(0);

    switch (scenario.kind()) {
      case "window" -> WindowJobs.window(this);
      case "join" -> JoinJobs.join(this);
      case "coGroup" -> JoinJobs.coGroup(this);
      case "intervalJoin" -> JoinJobs.intervalJoin(this);
      case "timers" -> TimerJobs.process(this);
      case "coProcess" -> TimerJobs.coProcess(this);
      case "rolling" -> KeyedJobs.rolling(this);
      case "subtask" -> KeyedJobs.subtask(this);
      default -> throw new AssertionError(scenario.kind());
    }
    return env.getStreamGraph().getJobGraph();
  }

  DataStream<Item> input() {
    return scenario.union() ? left().union(right()) : records(source());
  }

  DataStream<Item> left() {
    return side(false);
  }

  DataStream<Item> right() {
    return side(true);
  }

  void observe(String name, DataStream<String> rows) {
    rows.transform(name, Types.VOID, new Observer(run, name)).setParallelism(rows.getParallelism());
  }

  void observeItems(String name, DataStream<Item> items) {
    observe(name, items.map(Item::row).setParallelism(items.getParallelism()));
  }

  /** Not fromData, which stamps records with the lowest long where this leaves them unstamped. */
  @SuppressWarnings("deprecation")
  private DataStream<Item> source() {
    return env.fromCollection(scenario.items(), ITEM);
  }

  private DataStream<Item> side(boolean isRight) {
    // BATCH sorts both inputs by time, so how they arrive does not matter.
    var items =
        scenario.batch()
            ? source().filter(item -> item.isRight == isRight)
            : source().transform("lock step", ITEM, new LockStep(run, isRight));
    return records(items.setParallelism(1));
  }

  private DataStream<Item> records(DataStream<Item> items) {
    if (scenario.untimed()) return items;
    return items
        .assignTimestampsAndWatermarks(Watermarks.strategy(scenario.bound()))
        .filter(item -> !item.isWatermark)
        .setParallelism(1);
  }
}

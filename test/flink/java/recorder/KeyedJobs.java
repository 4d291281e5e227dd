package recorder;

import org.apache.flink.api.common.functions.RichMapFunction;

final class KeyedJobs {
  static void rolling(Job job) {
    var keyed = job.input().keyBy(item -> item.key);
    var first = !job.scenario.last();
    var results =
        switch (job.scenario.fn()) {
          case "reduce" -> keyed.reduce(Item::combine);
          case "sum" -> keyed.sum("v");
          case "min" -> keyed.min("v");
          case "max" -> keyed.max("v");
          case "minBy" -> keyed.minBy("v", first);
          case "maxBy" -> keyed.maxBy("v", first);
          default -> throw new AssertionError(job.scenario.fn());
        };
    job.observeItems("main", results);
  }

  static void subtask(Job job) {
    var keyed =
        switch (job.scenario.keyType()) {
          case "string" -> job.input().keyBy(item -> item.key);
          case "int" -> job.input().keyBy(item -> Integer.valueOf(item.key));
          case "long" -> job.input().keyBy(item -> Long.valueOf(item.key));
          default -> throw new AssertionError(job.scenario.keyType());
        };
    job.observe("main", keyed.map(new Subtask()));
  }

  private static final class Subtask extends RichMapFunction<Item, String> {
    @Override
    public String map(Item item) {
      return Rows.of(item.key, getRuntimeContext().getTaskInfo().getIndexOfThisSubtask());
    }
  }
}

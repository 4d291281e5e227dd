package recorder;

import static java.time.Duration.ofMillis;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.AllWindowedStream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.windowing.windows.Window;
import recorder.Aggregates.Combine;
import recorder.Aggregates.Statistics;
import recorder.WindowFunctions.Apply;
import recorder.WindowFunctions.CountFirings;
import recorder.WindowFunctions.Process;
import recorder.WindowFunctions.ProcessAll;
import recorder.WindowFunctions.StatisticsRow;

/** Keyed windows and windowAll, which in Flink share no type, so that each step comes twice. */
@SuppressWarnings({"unchecked", "rawtypes"})
final class WindowJobs {
  static void window(Job job) {
    var scenario = job.scenario;
    SingleOutputStreamOperator<?> results =
        scenario.all()
            ? evaluate(all(job.input(), scenario), scenario)
            : evaluate(keyed(job.input(), scenario), scenario);
    if (results.getType().equals(Types.STRING)) job.observe("main", (DataStream<String>) results);
    else job.observeItems("main", (DataStream<Item>) results);
    if (scenario.lateOutput()) job.observeItems("late", results.getSideOutput(Job.LATE));
    if (scenario.fn().equals("state")) job.observe("side", results.getSideOutput(Job.SIDE));
  }

  private static WindowedStream<Item, String, Window> keyed(
      DataStream<Item> in, Scenario scenario) {
    var keyed = in.keyBy(item -> item.key);
    var window = scenario.window();
    WindowedStream windowed =
        switch (window.type()) {
          case "count" -> keyed.countWindow(window.size());
          case "slidingCount" -> keyed.countWindow(window.size(), window.slide());
          default -> keyed.window(Windowing.assigner(window));
        };
    if (scenario.trigger() != null) windowed.trigger(Windowing.trigger(scenario.trigger()));
    if (scenario.evictor() != null) windowed.evictor(Windowing.evictor(scenario.evictor()));
    if (scenario.lateness() != null) windowed.allowedLateness(ofMillis(scenario.lateness()));
    if (scenario.lateOutput()) windowed.sideOutputLateData(Job.LATE);
    return windowed;
  }

  private static AllWindowedStream<Item, Window> all(DataStream<Item> in, Scenario scenario) {
    var window = scenario.window();
    AllWindowedStream windowed =
        switch (window.type()) {
          case "count" -> in.countWindowAll(window.size());
          case "slidingCount" -> in.countWindowAll(window.size(), window.slide());
          default -> in.windowAll(Windowing.assigner(window));
        };
    if (scenario.trigger() != null) windowed.trigger(Windowing.trigger(scenario.trigger()));
    if (scenario.evictor() != null) windowed.evictor(Windowing.evictor(scenario.evictor()));
    if (scenario.lateness() != null) windowed.allowedLateness(ofMillis(scenario.lateness()));
    if (scenario.lateOutput()) windowed.sideOutputLateData(Job.LATE);
    return windowed;
  }

  private static SingleOutputStreamOperator<?> evaluate(
      WindowedStream<Item, String, Window> windowed, Scenario scenario) {
    return switch (scenario.fn()) {
      case "reduce" -> windowed.reduce(Item::combine);
      case "aggregate" -> windowed.aggregate(new Combine());
      case "apply" -> windowed.apply(new Apply());
      case "process" -> windowed.process(new Process());
      case "state" -> windowed.process(new CountFirings());
      case "reduceApply" -> windowed.reduce(Item::combine, new Apply());
      case "reduceProcess" -> windowed.reduce(Item::combine, new Process());
      case "aggregateApply" -> windowed.aggregate(new Combine(), new Apply());
      case "aggregateProcess" -> windowed.aggregate(new Combine(), new Process());
      case "builtIn" -> windowed.aggregate(new Statistics(), new StatisticsRow());
      case "sum" -> windowed.sum("v");
      case "min" -> windowed.min("v");
      case "max" -> windowed.max("v");
      case "minBy" -> windowed.minBy("v", !scenario.last());
      case "maxBy" -> windowed.maxBy("v", !scenario.last());
      default -> throw new AssertionError(scenario.fn());
    };
  }

  private static SingleOutputStreamOperator<?> evaluate(
      AllWindowedStream<Item, Window> windowed, Scenario scenario) {
    return switch (scenario.fn()) {
      case "reduce" -> windowed.reduce(Item::combine);
      case "aggregate" -> windowed.aggregate(new Combine());
      case "apply" -> windowed.apply(new Apply());
      case "process" -> windowed.process(new ProcessAll());
      case "reduceApply" -> windowed.reduce(Item::combine, new Apply());
      case "reduceProcess" -> windowed.reduce(Item::combine, new ProcessAll());
      case "aggregateApply" -> windowed.aggregate(new Combine(), new Apply());
      case "aggregateProcess" -> windowed.aggregate(new Combine(), new ProcessAll());
      case "builtIn" -> windowed.aggregate(new Statistics(), new StatisticsRow());
      case "sum" -> windowed.sum("v");
      case "min" -> windowed.min("v");
      case "max" -> windowed.max("v");
      case "minBy" -> windowed.minBy("v", !scenario.last());
      case "maxBy" -> windowed.maxBy("v", !scenario.last());
      default -> throw new AssertionError(scenario.fn());
    };
  }
}

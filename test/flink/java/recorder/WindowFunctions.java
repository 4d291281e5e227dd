package recorder;

import org.apache.flink.api.common.state.KeyedStateStore;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.functions.windowing.AllWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessAllWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;

/** Functions of a whole window, which report what they were given. */
final class WindowFunctions {
  static final class Apply
      implements WindowFunction<Item, String, String, Window>,
          AllWindowFunction<Item, String, Window> {
    @Override
    public void apply(String key, Window window, Iterable<Item> items, Collector<String> out) {
      out.collect(Rows.of(key, Rows.bounds(window), Item.ids(items)));
    }

    @Override
    public void apply(Window window, Iterable<Item> items, Collector<String> out) {
      apply(Rows.NO_KEY, window, items, out);
    }
  }

  static final class Process extends ProcessWindowFunction<Item, String, String, Window> {
    @Override
    public void process(String key, Context context, Iterable<Item> items, Collector<String> out) {
      var bounds = Rows.bounds(context.window());
      out.collect(Rows.of(key, bounds, context.currentWatermark(), Item.ids(items)));
    }
  }

  static final class ProcessAll extends ProcessAllWindowFunction<Item, String, Window> {
    @Override
    public void process(Context context, Iterable<Item> items, Collector<String> out) {
      out.collect(Rows.of(Rows.NO_KEY, Rows.bounds(context.window()), Item.ids(items)));
    }
  }

  /** Counts the firings of its window and of its key, and puts repeats on a side output too. */
  static final class CountFirings extends ProcessWindowFunction<Item, String, String, Window> {
    @Override
    public void process(String key, Context context, Iterable<Item> items, Collector<String> out)
        throws Exception {
      var ofWindow = increment(context.windowState(), "ofWindow");
      var ofKey = increment(context.globalState(), "ofKey");
      out.collect(Rows.of(key, ofWindow, ofKey, Item.ids(items)));
      if (ofWindow > 1) context.output(Job.SIDE, Rows.of(key, ofWindow));
    }

    private static int increment(KeyedStateStore store, String name) throws Exception {
      var state = store.getState(new ValueStateDescriptor<>(name, Types.INT));
      state.update(state.value() == null ? 1 : state.value() + 1);
      return state.value();
    }
  }

  /** Lays out the statistics as a row of Millrace's built-in aggregates. */
  static final class StatisticsRow
      implements WindowFunction<Object[], String, String, Window>,
          AllWindowFunction<Object[], String, Window> {
    @Override
    public void apply(String key, Window window, Iterable<Object[]> one, Collector<String> out) {
      var of = one.iterator().next();
      out.collect(Rows.of(key, Rows.bounds(window), of[0], of[1], of[2], of[3], of[4]));
    }

    @Override
    public void apply(Window window, Iterable<Object[]> one, Collector<String> out) {
      apply(Rows.NO_KEY, window, one, out);
    }
  }
}

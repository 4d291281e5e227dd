package recorder;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;

final class Aggregates {
  /** Combines items, as the reduce function does. */
  static final class Combine implements AggregateFunction<Item, Item, Item> {
    @Override
    public Item createAccumulator() {
      return new Item();
    }

    @Override
    public Item add(Item item, Item accumulator) {
      return Item.combine(accumulator, item);
    }

    @Override
    public Item getResult(Item accumulator) {
      return accumulator;
    }

    @Override
    public Item merge(Item a, Item b) {
      return Item.combine(a, b);
    }
  }

  /** Millrace's count(), sum(), min(), max() and avg(). All but the count skip nulls. */
  static final class Statistics implements AggregateFunction<Item, List<Double>, Object[]> {
    @Override
    public List<Double> createAccumulator() {
      return new ArrayList<>();
    }

    @Override
    public List<Double> add(Item item, List<Double> values) {
      values.add(item.v);
      return values;
    }

    @Override
    public Object[] getResult(List<Double> values) {
      var of = values.stream().filter(v -> v != null).mapToDouble(v -> v).summaryStatistics();
      if (of.getCount() == 0) return new Object[] {values.size(), null, null, null, null};
      return new Object[] {values.size(), of.getSum(), of.getMin(), of.getMax(), of.getAverage()};
    }

    @Override
    public List<Double> merge(List<Double> a, List<Double> b) {
      a.addAll(b);
      return a;
    }
  }
}

package recorder;

import java.util.ArrayList;
import java.util.Collections;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.AggregatingStateDescriptor;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ReducingStateDescriptor;
import org.apache.flink.api.common.state.State;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.util.function.SupplierWithException;
import org.apache.flink.util.function.ThrowingConsumer;

/** Remembers the ids of a key's items, in one of the five kinds of keyed state. */
record Memory(
    State state,
    ThrowingConsumer<Item, Exception> add,
    SupplierWithException<String, Exception> read) {

  static Memory open(String kind, RuntimeContext context) {
    return switch (kind) {
      case "value" -> {
        var state = context.getState(new ValueStateDescriptor<>(kind, Types.STRING));
        yield new Memory(
            state,
            item -> state.update(state.value() == null ? item.id : state.value() + item.id),
            state::value);
      }
      case "list" -> {
        var state = context.getListState(new ListStateDescriptor<>(kind, Job.ITEM));
        yield new Memory(state, state::add, () -> Item.ids(state.get()));
      }
      case "map" -> {
        var state = context.getMapState(new MapStateDescriptor<>(kind, Types.DOUBLE, Types.STRING));
        yield new Memory(
            state,
            item -> {
              if (state.contains(item.v)) state.remove(item.v);
              else state.put(item.v, item.id);
            },
            () -> sorted(state.values()));
      }
      case "reducing" -> {
        var state =
            context.getReducingState(new ReducingStateDescriptor<>(kind, Item::combine, Job.ITEM));
        yield new Memory(state, state::add, () -> idOf(state.get()));
      }
      case "aggregating" -> {
        var state =
            context.getAggregatingState(
                new AggregatingStateDescriptor<>(kind, new Aggregates.Combine(), Job.ITEM));
        yield new Memory(state, state::add, () -> idOf(state.get()));
      }
      default -> throw new AssertionError(kind);
    };
  }

  private static String idOf(Item item) {
    return item == null ? null : item.id;
  }

  /** A map has no order. */
  private static String sorted(Iterable<String> ids) {
    var list = new ArrayList<String>();
    ids.forEach(list::add);
    Collections.sort(list);
    return String.join("", list);
  }
}

package recorder;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;

/** What the operators of one job share. They are serialized, so they find it by its number. */
final class Run {
  private static final Map<Integer, Run> RUNS = new ConcurrentHashMap<>();

  private final Map<String, List<JsonNode>> outputs = new TreeMap<>();
  private int itemsDone;

  static Run numbered(int number) {
    return RUNS.computeIfAbsent(number, unused -> new Run());
  }

  synchronized void add(String output, JsonNode row) {
    outputs.computeIfAbsent(output, unused -> new ArrayList<>()).add(row);
  }

  synchronized Map<String, List<JsonNode>> outputs() {
    return outputs;
  }

  synchronized void finishItem() {
    itemsDone++;
    notifyAll();
  }

  synchronized void awaitItems(int count) throws InterruptedException {
    while (itemsDone < count) wait();
  }
}

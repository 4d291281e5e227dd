package recorder;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.Arrays;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.api.windowing.windows.Window;

/** A row travels as the text of a JSON array, its key first, so that it needs no serializer. */
final class Rows {
  static final ObjectMapper JSON = new ObjectMapper();

  /** Stands for the key in the rows of windowAll. */
  static final String NO_KEY = "*";

  static String of(Object... cells) {
    return JSON.valueToTree(Arrays.stream(cells).map(Rows::cell).toList()).toString();
  }

  /** Millrace has the infinities where Flink has the lowest and highest long. */
  static Object cell(Object value) {
    if (value instanceof Long time && time == Long.MIN_VALUE) return Double.NEGATIVE_INFINITY;
    if (value instanceof Long time && time == Long.MAX_VALUE) return Double.POSITIVE_INFINITY;
    return value;
  }

  static String bounds(Window window) {
    return window instanceof TimeWindow time ? time.getStart() + ":" + time.getEnd() : "";
  }
}

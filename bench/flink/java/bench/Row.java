package bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.TreeMap;
import java.util.zip.CRC32;

/** What a job gives: a POJO with the fields of Millrace's row. */
public interface Row {
  /** The field that is read from every row in a timed round. */
  long figure();

  /** Covers every field, as in on-millrace.ts. */
  default long hash() {
    var fields = new TreeMap<String, Object>();
    try {
      for (var field : getClass().getFields()) fields.put(field.getName(), field.get(this));
    } catch (IllegalAccessException impossible) {
      throw new IllegalStateException(impossible);
    }
    var crc = new CRC32();
    fields.forEach((name, value) -> crc.update((name + "=" + value + ";").getBytes(UTF_8)));
    return crc.getValue() >>> 8;
  }
}

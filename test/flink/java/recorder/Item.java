package recorder;

/** A record or a watermark of the input. The fields are public so that Flink takes it as a POJO. */
public class Item {
  public boolean isRight;
  public boolean isWatermark;
  public String id = "";
  public String key = "";
  public long ts;
  public Double v = 0.0;

  static Item parse(String token) {
    var item = new Item();
    item.isRight = token.startsWith(">");
    var text = token.substring(item.isRight ? 1 : 0);
    item.isWatermark = text.startsWith("@");
    if (item.isWatermark) {
      item.ts = Long.parseLong(text.substring(1));
      return item;
    }
    var fields = text.split(",");
    item.id = fields[0];
    item.key = fields[1];
    item.ts = Long.parseLong(fields[2]);
    item.v = fields[3].equals("null") ? null : Double.valueOf(fields[3]);
    return item;
  }

  /** Only `id` depends on the order of the two, so it shows how an item was put together. */
  static Item combine(Item a, Item b) {
    var both = new Item();
    both.id = a.id + b.id;
    both.key = a.key.compareTo(b.key) > 0 ? a.key : b.key;
    both.v = a.v + b.v;
    return both;
  }

  static String ids(Iterable<Item> items) {
    var ids = new StringBuilder();
    items.forEach(item -> ids.append(item.id));
    return ids.toString();
  }

  String row() {
    return Rows.of(key, v, id);
  }
}

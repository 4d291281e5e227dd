package recorder;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.PrintStream;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.api.Expressions;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.Table;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.functions.ScalarFunction;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;

/** Reads tables as JSON, runs the queries of a subclass on them, and writes each changelog as a line. */
public abstract class TableRecorder {
  private static final long BOUND_MS = 2000;

  protected final ScalarFunction shout = new Shout();
  protected StreamTableEnvironment tables;
  private StreamExecutionEnvironment env;
  private JsonNode data;

  /** Null after the last. */
  protected abstract Table query(int index);

  protected Table table(String name) {
    var source = data.get(name);
    var names = new ArrayList<String>();
    var types = new ArrayList<TypeInformation<?>>();
    for (var column : source.get("columns").properties()) {
      names.add(column.getKey());
      types.add(column.getValue().asText().equals("text") ? Types.STRING : Types.DOUBLE);
    }
    var rows = new ArrayList<Row>();
    for (var given : source.get("rows")) rows.add(rowOf(given, names));
    var time = source.path("time").asText(null);
    if (time != null) names.set(0, "millis");
    var type = Types.ROW_NAMED(names.toArray(String[]::new), types.toArray(TypeInformation[]::new));
    DataStream<Row> stream = env.fromData(rows, type);
    if (time == null) return tables.fromChangelogStream(stream);

    var strategy =
        WatermarkStrategy.<Row>forGenerator(context -> new Watermarks.AfterEachRecord<>(BOUND_MS))
            .withTimestampAssigner((row, previous) -> ((Double) row.getField(0)).longValue());
    var schema =
        Schema.newBuilder()
            .columnByMetadata(time, DataTypes.TIMESTAMP(3), "rowtime")
            .watermark(time, "SOURCE_WATERMARK()");
    return tables
        .fromDataStream(stream.assignTimestampsAndWatermarks(strategy), schema.build())
        .dropColumns(Expressions.$("millis"));
  }

  protected void record() throws Exception {
    data = Rows.JSON.readTree(System.in);
    var out = new PrintStream(System.out, true, UTF_8);
    for (int index = 0; ; index++) {
      env = StreamExecutionEnvironment.createLocalEnvironment(1, Recorder.settings());
      tables = StreamTableEnvironment.create(env);
      tables.getConfig().setLocalTimeZone(ZoneOffset.UTC);
      try {
        var table = query(index);
        if (table == null) return;
        var changes = new ArrayList<List<Object>>();
        for (var row : tables.toChangelogStream(table).executeAndCollect(100_000))
          changes.add(changeOf(row));
        var columns = table.getResolvedSchema().getColumnNames();
        out.println(Rows.JSON.writeValueAsString(Map.of("columns", columns, "changes", changes)));
      } catch (Exception refusal) {
        Throwable cause = refusal;
        while (cause.getCause() != null) cause = cause.getCause();
        out.println(Rows.JSON.writeValueAsString(Map.of("error", cause.toString().lines().findFirst().get())));
      }
    }
  }

  private static Row rowOf(JsonNode given, List<String> names) {
    var row = Row.withPositions(names.size());
    for (var kind : RowKind.values())
      if (kind.shortString().equals(given.path("kind").asText())) row.setKind(kind);
    for (int at = 0; at < names.size(); at++) {
      var value = given.get(names.get(at));
      if (!value.isNull()) row.setField(at, value.isTextual() ? value.asText() : (Object) value.asDouble());
    }
    return row;
  }

  private static List<Object> changeOf(Row row) {
    var change = new ArrayList<Object>(List.of(row.getKind().shortString()));
    for (int at = 0; at < row.getArity(); at++) {
      var value = row.getField(at);
      if (value instanceof LocalDateTime time) value = time.toInstant(ZoneOffset.UTC);
      change.add(value instanceof Instant time ? (Object) time.toEpochMilli() : value);
    }
    return change;
  }

  public static final class Shout extends ScalarFunction {
    public String eval(String text) {
      return text == null ? "nobody" : text + "!";
    }
  }
}

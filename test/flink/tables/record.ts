import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runJava } from '../run-on-flink.ts';
import { DATA } from './data.ts';
import { QUERIES } from './queries.ts';

export const RECORDING = join(import.meta.dirname, 'recording.ndjson');

/** Each line of the recording has a query's text, and Flink's columns and changes or its error. */
export function recordTables() {
  const folder = join(import.meta.dirname, '../target');
  const cases = QUERIES.map(({ text }, index) => `      case ${index} -> ${text};`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'Queries.java'),
    `import static org.apache.flink.table.api.Expressions.*;
import org.apache.flink.table.api.*;
import org.apache.flink.table.expressions.TimeIntervalUnit;

public class Queries extends recorder.TableRecorder {
  public static void main(String[] args) throws Exception {
    new Queries().record();
  }

  protected Table query(int index) {
    return switch (index) {
${cases.join('\n')}
      default -> null;
    };
  }
}`,
  );
  console.error(`Running ${QUERIES.length} table queries on Flink...`);
  const answers = runJava(join(folder, 'Queries.java'), JSON.stringify(DATA)).trim().split('\n');
  const lines = answers.map((answer, index) => {
    const { columns, changes, error } = JSON.parse(answer);
    return `${JSON.stringify({ text: QUERIES[index].text, columns, changes, error })}\n`;
  });
  writeFileSync(RECORDING, lines.join(''));
}

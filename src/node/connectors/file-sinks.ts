import type { WriteMode } from '../../api/connectors.ts';
import { checkChoice } from '../../base/checks.ts';
import { describe, MillraceError } from '../../base/errors.ts';
import { printed } from '../../base/printed.ts';
import { jobErrorOf } from '../../batch/faults.ts';
import { CsvWriter } from '../../formats/csv/writer.ts';
import { receiverOf, type SinkContext } from '../../functions/io-functions.ts';
import type { GraphNode, StepSpec } from '../../graph/nodes.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { sinkOperator } from '../../operators/sink-operator.ts';
import { canBeExact, ExactFileSink } from '../resume/exact-file-sink.ts';
import { closureOf } from '../resume/pause.ts';
import { hasEarlyRows, lineWriter, type RowWriter, withFinal } from '../row-writers.ts';
import { Sink } from '../sink.ts';
import { claimsOf } from './file-claims.ts';
import { earlierFiles, makeWay, partOf, placeExactly } from './output-folder.ts';
import { absolutePath } from './paths.ts';

export function writeAsText(path: string | URL, mode?: WriteMode): StepSpec {
  return fileStep('writeAsText', path, mode, 'text', () => lineWriter(printed));
}

export function writeAsCsv(
  path: string | URL,
  mode?: WriteMode,
  lineEnd = '\n',
  delimiter = ',',
): StepSpec {
  for (const given of [lineEnd, delimiter]) {
    if (typeof given === 'string' && given !== '' && !given.includes('"')) continue;
    throw new MillraceError(
      `A delimiter of writeAsCsv() must be text without a quote, not ${describe(given)}.`,
    );
  }
  const format = `CSV with ${describe(delimiter)} and ${describe(lineEnd)}`;
  return fileStep('writeAsCsv', path, mode, format, (node) =>
    withFinal(new CsvWriter(delimiter, { lineEnd, headsOnlyObjects: true }), hasEarlyRows(node)),
  );
}

interface FileOutput {
  readonly path: string;
  readonly mode: WriteMode | undefined;
  readonly format: string;
  readonly writer: RowWriter;
}

interface RowTaker {
  write(rows: readonly unknown[]): void;
  end(): void;
}

function fileStep(
  kind: string,
  given: string | URL,
  mode: WriteMode | undefined,
  format: string,
  createWriter: (node: GraphNode) => RowWriter,
): StepSpec {
  checkChoice(`The mode of ${kind}()`, mode, ['NO_OVERWRITE', 'OVERWRITE']);
  const path = absolutePath(`The output of ${kind}()`, given);
  return {
    kind,
    words: `writes to ${JSON.stringify(`${given}`)}`,
    isSink: true,
    create(this: GraphNode, context) {
      const isDevice = !canBeExact(path);
      const file = context.parallelism > 1 && !isDevice ? partOf(path, context.subtask) : path;
      const earlier = context.subtask === 0 ? earlierFiles(path) : [];
      for (const each of [...earlier, file]) claimsOf(context).write(context.name, each);
      const output = { path, mode, format, writer: createWriter(this) };
      const taker =
        context.isDurable && !isDevice
          ? writeExactly(output, context)
          : writeAtOnce(file, output, context);
      const write = (rows: readonly unknown[]): void => {
        try {
          taker.write(rows);
        } catch (error) {
          throw jobErrorOf(context.name, error);
        }
      };
      return {
        ...sinkOperator((rows) => context.release(() => write(rows)), context),
        end: taker.end,
      };
    },
  };
}

function writeAtOnce(file: string, output: FileOutput, context: OperatorContext): RowTaker {
  const { path, mode, writer } = output;
  const sink = new Sink(file, writer);
  const makesWay = context.subtask === 0 && canBeExact(path);
  let isComplete = false;
  const hooks = {
    open: () => (makesWay ? makeWay(path, mode, context) : undefined),
    // A job that fails before its first row leaves an existing file as it was.
    close: () => sink.close(isComplete),
  };
  context.adopt({ isLambda: false, instance: () => hooks });
  return {
    write(rows) {
      sink.add(rows);
      sink.flush();
    },
    end() {
      isComplete = true;
    },
  };
}

function writeExactly(output: FileOutput, context: OperatorContext): RowTaker {
  const { path, mode, format, writer } = output;
  const notify = (message: string): void => context.warn(message, message);
  let hasEnded = false;
  const sink = new ExactFileSink({
    format,
    writer,
    notify,
    subtask: context.subtask,
    place: (stored) => placeExactly({ path, format, notify }, mode, stored, context),
    closure: () => closureOf(context, hasEnded),
  });
  const receiver = receiverOf(context.adopt({ isLambda: false, instance: () => sink }));
  return {
    write: (rows) => receiver.invoke(rows, undefined as unknown as SinkContext),
    end() {
      hasEnded = true;
      receiver.finish?.();
    },
  };
}

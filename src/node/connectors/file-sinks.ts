import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { WriteMode } from '../../api/connectors.ts';
import { checkChoice } from '../../base/checks.ts';
import { describe, JobError, MillraceError } from '../../base/errors.ts';
import { printed } from '../../base/printed.ts';
import { jobErrorOf } from '../../batch/faults.ts';
import { CsvWriter } from '../../formats/csv/writer.ts';
import type { StepSpec } from '../../graph/nodes.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { sinkOperator } from '../../operators/sink-operator.ts';
import { fileError } from '../failure.ts';
import { lineWriter, type RowWriter } from '../row-writers.ts';
import { Sink } from '../sink.ts';
import { absolutePath } from './paths.ts';

export function writeAsText(path: string | URL, mode?: WriteMode): StepSpec {
  return fileStep('writeAsText', path, mode, () => lineWriter(printed));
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
  return fileStep(
    'writeAsCsv',
    path,
    mode,
    () => new CsvWriter(delimiter, { lineEnd, headsOnlyObjects: true }),
  );
}

function fileStep(
  kind: string,
  given: string | URL,
  mode: WriteMode | undefined,
  createWriter: () => RowWriter,
): StepSpec {
  checkChoice(`The mode of ${kind}()`, mode, ['NO_OVERWRITE', 'OVERWRITE']);
  const path = absolutePath(`${kind}()`, given);
  return {
    kind,
    words: `writes to ${describe(`${given}`)}`,
    isSink: true,
    create(context) {
      const file = context.parallelism > 1 ? join(path, `${context.subtask + 1}`) : path;
      const sink = new Sink(file, createWriter(), () => {});
      let isComplete = false;
      const hooks = {
        open: () => (context.subtask === 0 ? prepare(path, mode, context) : undefined),
        // A job that fails before its first row leaves an existing file as it was.
        close: () => sink.close(isComplete),
      };
      context.adopt({ isLambda: false, instance: () => hooks });
      const write = (rows: readonly unknown[]): void => {
        try {
          sink.add(rows);
          sink.flush();
        } catch (error) {
          throw jobErrorOf(context.name, error);
        }
      };
      return {
        ...sinkOperator((rows) => context.release(() => write(rows)), context),
        end() {
          isComplete = true;
        },
      };
    },
  };
}

function prepare(
  path: string,
  mode: WriteMode | undefined,
  { name, parallelism }: OperatorContext,
): void {
  if (mode !== 'OVERWRITE' && existsSync(path) && !(parallelism > 1 && isEmptyFolder(path))) {
    throw new JobError(`${name} would overwrite ${path}. Remove it, or give WriteMode.OVERWRITE.`);
  }
  try {
    mkdirSync(parallelism > 1 ? path : dirname(path), { recursive: true });
    if (parallelism === 1) return;
    // The files of an earlier run's extra subtasks would pass for this run's.
    for (const file of readdirSync(path)) {
      if (/^[1-9]\d*$/.test(file) && Number(file) > parallelism) rmSync(join(path, file));
    }
  } catch (error) {
    throw fileError('write', path, error);
  }
}

function isEmptyFolder(path: string): boolean {
  try {
    return readdirSync(path).length === 0;
  } catch {
    return false;
  }
}

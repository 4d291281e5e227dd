import { mkdirSync, readdirSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { WriteMode } from '../../api/connectors.ts';
import { checkChoice } from '../../base/checks.ts';
import { describe, JobError, MillraceError } from '../../base/errors.ts';
import { printed } from '../../base/printed.ts';
import { jobErrorOf } from '../../batch/faults.ts';
import { CsvWriter } from '../../formats/csv/writer.ts';
import type { GraphNode, StepSpec } from '../../graph/nodes.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { sinkOperator } from '../../operators/sink-operator.ts';
import { fileError } from '../failure.ts';
import { hasEarlyRows, lineWriter, type RowWriter, withFinal } from '../row-writers.ts';
import { Sink } from '../sink.ts';
import { claimsOf } from './file-claims.ts';
import { absolutePath } from './paths.ts';

/** The name of a subtask's file in a parallel output's folder. */
const PART = /^[1-9]\d*$/;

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
  return fileStep('writeAsCsv', path, mode, (node) =>
    withFinal(new CsvWriter(delimiter, { lineEnd, headsOnlyObjects: true }), hasEarlyRows(node)),
  );
}

function fileStep(
  kind: string,
  given: string | URL,
  mode: WriteMode | undefined,
  createWriter: (node: GraphNode) => RowWriter,
): StepSpec {
  checkChoice(`The mode of ${kind}()`, mode, ['NO_OVERWRITE', 'OVERWRITE']);
  const path = absolutePath(`The output of ${kind}()`, given);
  return {
    kind,
    words: `writes to ${JSON.stringify(`${given}`)}`,
    isSink: true,
    create(this: GraphNode, context) {
      const file = context.parallelism > 1 ? join(path, `${context.subtask + 1}`) : path;
      const earlier = context.subtask === 0 ? earlierFiles(path) : [];
      for (const each of [...earlier, file]) claimsOf(context).write(context.name, each);
      const sink = new Sink(file, createWriter(this));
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

/** Makes way for the output. An earlier run may have had another parallelism. */
function prepare(
  path: string,
  mode: WriteMode | undefined,
  { name, parallelism }: OperatorContext,
): void {
  const { kind, parts, others } = contentsOf(path);
  if (kind === 'folder' && parallelism === 1 && (others > 0 || parts.length === 0))
    throw fileError('write', path, { code: 'EISDIR' });
  if (mode !== 'OVERWRITE' && (kind === 'file' || parts.length + others > 0))
    throw new JobError(`${name} would overwrite ${path}. Remove it, or give WriteMode.OVERWRITE.`);
  try {
    if (parallelism === 1) {
      for (const part of parts) rmSync(part);
      if (kind === 'folder') rmdirSync(path);
    } else {
      // The files of an earlier run's extra subtasks would pass for this run's.
      for (const part of parts) if (Number(basename(part)) > parallelism) rmSync(part);
      if (kind === 'file') rmSync(path);
    }
    mkdirSync(parallelism > 1 ? path : dirname(path), { recursive: true });
  } catch (error) {
    throw fileError('write', path, error);
  }
}

/** What an earlier run left at the path, and this one may remove. */
function earlierFiles(path: string): string[] {
  const { kind, parts } = contentsOf(path);
  return kind === 'file' ? [path] : parts;
}

/** A device, such as /dev/null, has no kind: there is nothing in it to overwrite. */
function contentsOf(path: string): { kind?: 'file' | 'folder'; parts: string[]; others: number } {
  try {
    if (statSync(path).isFile()) return { kind: 'file', parts: [], others: 0 };
    const names = readdirSync(path);
    const parts = names.filter((name) => PART.test(name)).map((name) => join(path, name));
    return { kind: 'folder', parts, others: names.length - parts.length };
  } catch {
    return { parts: [], others: 0 };
  }
}

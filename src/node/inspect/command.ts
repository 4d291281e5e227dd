import { parseArgs } from 'node:util';
import { describe } from '../../base/errors.ts';
import { RuntimeExecutionMode } from '../../graph/nodes.ts';
import { choice, explainArguments, parallelismIn, UsageError } from '../command.ts';

export interface InspectCommand {
  readonly path: string;
  readonly jobPath: string | undefined;
  readonly parallelism: number | undefined;
  readonly mode: RuntimeExecutionMode | undefined;
  readonly allowNonRestoredState: boolean;
  readonly isJson: boolean;
  /** What follows `--`, which is the job's own. */
  readonly jobArguments: readonly string[];
}

const OPTIONS = {
  job: { type: 'string' },
  parallelism: { type: 'string', short: 'p' },
  mode: { type: 'string' },
  'allow-non-restored-state': { type: 'boolean' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;
const JOB_OPTIONS = ['parallelism', 'mode', 'allow-non-restored-state'] as const;
const USAGE = 'millrace inspect PATH [JOB.ts]';

/** Takes what follows the word `inspect`. Gives nothing if that asks for help. */
export function parseInspect(args: string[]): InspectCommand | undefined {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const { values, positionals } = parse(args.slice(0, end));
  if (values.help) return undefined;
  const [path, ...others] = positionals;
  if (!path) throw new UsageError(`Name a savepoint file or a state folder: ${USAGE}`);
  const [jobPath, extra] = values.job === undefined ? others : [values.job, ...others];
  if (extra !== undefined)
    throw new UsageError(`${describe(extra)} is one file too many. Write: ${USAGE}`);

  const jobArguments = args.slice(end + 1);
  const option = JOB_OPTIONS.find((name) => values[name] !== undefined);
  if (jobPath === undefined && (option || jobArguments.length > 0)) {
    throw new UsageError(
      `${option ? `--${option}` : 'What follows --'} is for a job, and none is named. Add --job JOB.ts.`,
    );
  }
  return {
    path,
    jobPath,
    parallelism: parallelismIn(values.parallelism),
    mode: choice('--mode', values.mode?.toLowerCase(), Object.values(RuntimeExecutionMode)),
    allowNonRestoredState: values['allow-non-restored-state'] === true,
    isJson: values.json === true,
    jobArguments,
  };
}

type Parsed = ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>>;

function parse(args: string[]): Parsed {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw explainArguments(error as Error);
  }
}

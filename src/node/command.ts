import { parseArgs } from 'node:util';
import { ParameterTool } from '../api/parameter-tool.ts';
import { describe, listOf } from '../base/errors.ts';
import { BYTE_FORMATS, type ByteFormat } from '../formats/byte-formats.ts';
import { MOST_KEY_GROUPS, RuntimeExecutionMode } from '../graph/nodes.ts';
import { ERROR_POLICIES, type ErrorPolicy } from '../runtime/options.ts';
import { MOST_THREADS } from '../threads/crew.ts';
import { OUTPUT_FORMATS, type OutputFormat } from './row-writers.ts';
import { STATE_OPTIONS, type StateFlags, stateFlagsIn } from './state-flags.ts';
import { UsageError } from './usage-error.ts';

export { UsageError };

export interface JobCommand {
  readonly name: 'run' | 'explain';
  readonly jobPath: string;
  /** As typed: `NAME=FILE`, or just `FILE`. */
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly inputFormat: ByteFormat | undefined;
  readonly outputFormat: OutputFormat | undefined;
  readonly onError: ErrorPolicy | undefined;
  readonly mode: RuntimeExecutionMode | undefined;
  readonly parallelism: number | undefined;
  readonly threads: number | undefined;
  readonly state: StateFlags;
  /** What follows `--`, which is the job's own. */
  readonly jobArguments: readonly string[];
}

const OPTIONS = {
  input: { type: 'string', short: 'i', multiple: true },
  output: { type: 'string', short: 'o', multiple: true },
  'input-format': { type: 'string' },
  'output-format': { type: 'string' },
  'on-error': { type: 'string' },
  mode: { type: 'string' },
  parallelism: { type: 'string', short: 'p' },
  threads: { type: 'string' },
  ...STATE_OPTIONS,
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const SEE_HELP = 'See millrace --help.';

export function parseCommand(args: string[]): JobCommand | { name: 'help' } | { name: 'version' } {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const { values, positionals, tokens } = parse(args.slice(0, end));
  const [name, jobPath] = positionals;
  if (values.help || name === 'help' || args.length === 0) return { name: 'help' };
  if (values.version) return { name: 'version' };
  if (name !== 'run' && name !== 'explain') {
    throw new UsageError(
      `The command must be run, serve, explain or inspect, not ${describe(name ?? '')}. ${SEE_HELP}`,
    );
  }
  if (jobPath === undefined) throw new UsageError(`Name the job's file: millrace ${name} JOB.ts`);

  // Files are read in the order typed, whether or not --input comes before each.
  const files = tokens.filter(({ kind }) => kind === 'positional').slice(2);
  const inputs = tokens.flatMap((token) => {
    if (token.kind === 'option') return token.name === 'input' ? (token.value as string) : [];
    return token.kind === 'positional' && files.includes(token) ? token.value : [];
  });
  const threads = countIn('--threads', values.threads, MOST_THREADS);
  return {
    name,
    jobPath,
    inputs,
    outputs: values.output ?? [],
    inputFormat: choice('--input-format', values['input-format'], BYTE_FORMATS),
    outputFormat: choice('--output-format', values['output-format'], OUTPUT_FORMATS),
    onError: choice('--on-error', values['on-error'], ERROR_POLICIES),
    mode: choice('--mode', values.mode?.toLowerCase(), Object.values(RuntimeExecutionMode)),
    parallelism: parallelismIn(values.parallelism),
    threads,
    state: stateFlagsIn(values),
    jobArguments: args.slice(end + 1),
  };
}

/** As Flink reads them, but `--name=value` means what it does before the `--`. */
export function parametersIn(jobArguments: readonly string[]): ParameterTool {
  const joined = new Map<string, string>();
  const others = jobArguments.filter((argument) => {
    const [, name, value] = /^--([^=]+)=(.*)$/s.exec(argument) ?? [];
    if (name) joined.set(name, value);
    return !name;
  });
  try {
    return ParameterTool.fromArgs(others).mergeWith(joined);
  } catch {
    throw new UsageError(
      `What follows -- must be the job's parameters, each as --NAME VALUE, not ${describe(jobArguments.join(' '))}.`,
    );
  }
}

export function parallelismIn(text: string | undefined): number | undefined {
  return countIn('--parallelism', text, MOST_KEY_GROUPS);
}

export function countIn(flag: string, text: string | undefined, most: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
  throw new UsageError(`${flag} takes a number from 1 to ${most}, not ${describe(text)}.`);
}

type Parsed = ReturnType<
  typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true; tokens: true }>
>;

function parse(args: string[]): Parsed {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true, tokens: true });
  } catch (error) {
    throw explainArguments(error as Error);
  }
}

export function explainArguments({ message }: Error): UsageError {
  const [firstSentence] = message.split(/\.\s|\n/);
  const hint = firstSentence.startsWith('Unknown') ? " The job's own parameters go after --." : '';
  return new UsageError(`${firstSentence}.${hint} ${SEE_HELP}`);
}

export function choice<Choice extends string>(
  flag: string,
  value: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  if (value === undefined || choices.includes(value as Choice)) return value as Choice | undefined;
  throw new UsageError(`${flag} cannot be ${describe(value)}. Use one of ${listOf(choices)}.`);
}

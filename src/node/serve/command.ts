import { parseArgs } from 'node:util';
import { DEFAULT_BODY_BYTES, type PublicOptions } from '../../../edge/settings.ts';
import { describe } from '../../base/errors.ts';
import { ERROR_POLICIES, type ErrorPolicy } from '../../runtime/options.ts';
import { choice, countIn, explainArguments, parallelismIn } from '../command.ts';
import { STATE_OPTIONS, type StateFlags, sizeIn, stateFlagsIn } from '../state-flags.ts';
import { UsageError } from '../usage-error.ts';

const { 'keep-open': _, ...KEPT_STATE_OPTIONS } = STATE_OPTIONS;

const OPTIONS = {
  host: { type: 'string', default: '127.0.0.1' },
  port: { type: 'string', default: '8787' },
  'public-input': { type: 'string', multiple: true },
  'public-output': { type: 'string', multiple: true },
  'public-origin': { type: 'string', multiple: true },
  'public-rate': { type: 'string' },
  'public-max-body': { type: 'string' },
  'max-body': { type: 'string' },
  'on-error': { type: 'string' },
  parallelism: { type: 'string', short: 'p' },
  ...KEPT_STATE_OPTIONS,
} as const;

export interface ServeCommand {
  readonly jobPath: string;
  readonly host: string;
  readonly port: number;
  readonly public: PublicOptions;
  readonly maxBodyBytes: number;
  readonly onError: ErrorPolicy | undefined;
  readonly parallelism: number | undefined;
  readonly state: StateFlags;
  readonly jobArguments: readonly string[];
}

export function parseServeCommand(args: string[]): ServeCommand {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const { values, positionals } = parse(args.slice(0, end));
  const [jobPath, extra] = positionals;
  if (jobPath === undefined) throw new UsageError("Name the job's file: millrace serve JOB.ts");
  if (extra !== undefined)
    throw new UsageError(
      `millrace serve takes its input over HTTP, and no file such as ${describe(extra)}.`,
    );
  if (values.host === '')
    throw new UsageError('--host names no address. For all of them, give 0.0.0.0.');
  return {
    jobPath,
    host: values.host,
    port: values.port === '0' ? 0 : (countIn('--port', values.port, 65_535) as number),
    public: {
      inputs: values['public-input'],
      outputs: values['public-output'],
      origins: values['public-origin'],
      maxBodyBytes: sizeIn('--public-max-body', values['public-max-body']),
      requestsPerSecond: countIn('--public-rate', values['public-rate'], 1_000_000),
    },
    maxBodyBytes: sizeIn('--max-body', values['max-body']) ?? DEFAULT_BODY_BYTES,
    onError: choice('--on-error', values['on-error'], ERROR_POLICIES),
    parallelism: parallelismIn(values.parallelism),
    state: stateFlagsIn(values),
    jobArguments: args.slice(end + 1),
  };
}

function parse(
  args: string[],
): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw explainArguments(error as Error);
  }
}

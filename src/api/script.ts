import { describe, MillraceError } from '../base/errors.ts';
import { Parameters } from '../base/parameters.ts';
import type { Collect, JobClient } from '../runtime/execute.ts';
import { checkRunOptions, type RunOptions } from '../runtime/options.ts';
import { general } from '../runtime/parts.ts';
import type { GraphBuilder } from './graph-builder.ts';

export interface ScriptRun {
  readonly caller: string;
  readonly jobName: string | undefined;
  readonly options: RunOptions;
  readonly collect?: Collect;
}

/** Starts what a script has built so far. */
export async function startScript(builder: GraphBuilder, run: ScriptRun): Promise<JobClient> {
  const { caller, jobName, options, collect } = run;
  if (jobName !== undefined && typeof jobName !== 'string') {
    throw new MillraceError(
      `A job's name must be a string, not ${describe(jobName)}. Options come second: execute('name', options).`,
    );
  }
  checkRunOptions(caller, options);
  const graph = builder.graphForScript(caller, collect ? 'sinks' : 'all');
  const { settings } = graph;
  if (settings.parameters.toMap().size === 0)
    settings.parameters = new Parameters(options.parameters);
  await general.load();
  return general.code.executeGraph(graph, jobName, options, collect);
}

import type { Job } from '../../src/api/job.ts';
import type { Lambda } from '../../src/base/functions.ts';
import type { Plan } from '../../src/plan/plan.ts';
import { systemClock } from '../../src/runtime/clock.ts';
import { LocalJob } from '../../src/runtime/local-job.ts';
import { portNamed } from '../../src/runtime/ports.ts';
import type { StartOptions } from '../../src/runtime/running-job.ts';
import { watchPhase } from './page-life.ts';
import { OLDEST, type Reachable, type Request, type Start, type Watcher } from './reachable.ts';

/** A job that runs in this thread, and takes a checkpoint when its page is hidden. */
export class OwnJob extends LocalJob implements Reachable {
  readonly outputs = [...this.outputLogs.keys()];
  /** Resolves once it has stopped and has let go of its storage, for whatever reason. */
  readonly stopped: Promise<unknown>;

  constructor(job: Job, options: StartOptions) {
    const replan = (): Plan => job.plan(options);
    super(replan(), { replan, options, clock: systemClock() });
    const { supervisor } = this;
    // A hidden page may be discarded without another word.
    const unwatch = watchPhase((phase) => {
      if (phase === 'hidden' && supervisor.state === 'running')
        supervisor.attempt.keeper?.checkpointNews();
    });
    this.stopped = supervisor.done.then(unwatch, unwatch);
  }

  call([method, ...parameters]: Request): Promise<unknown> {
    return (this[method] as Lambda)(...parameters) as Promise<unknown>;
  }

  watch(output: string, after: Start, watcher: Watcher): () => void {
    const log = portNamed('output', output, this.outputLogs);
    const start =
      after === undefined ? log.end : log.read(after === OLDEST ? undefined : after, 0).cursor;
    watcher.onRows([], start);
    return log.subscribe((rows, cursor) => watcher.onRows(rows, cursor), start);
  }

  warn(message: string): void {
    this.supervisor.attempt.machine.host.warn(message);
  }

  abandon(reason: unknown): void {
    this.supervisor.abandon(reason);
  }
}

// Runs a job on a scene, and films it.

import { defineJob, RestartStrategies } from 'millrace';
import { type TracedJob, type TraceEvent, traceJob } from 'millrace/testing';
import { type Film, type Frame, type Order, portsOf } from '../film.ts';
import { inOrderOfArrival, type Scene, TICK_MS } from '../scene.ts';
import { showBare } from '../show.ts';
import { type Build, compile } from './evaluate.ts';
import { problemOf } from './problem.ts';
import { Reel } from './reel.ts';

/** Far enough apart for a crash to have something to replay. A job can set its own. */
const CHECKPOINT_INTERVAL_MS = 5000;

/** `onProgress` shows that the job is not stuck. It takes over the console while it runs. */
export async function shoot({ code, scene }: Order, onProgress: () => void): Promise<Film> {
  const shooting = new Shooting(scene, onProgress);
  const { reel, checkpoints } = shooting;
  for (const method of ['log', 'info', 'debug', 'warn', 'error'] as const)
    console[method] = (...parts) => reel.addLog(lineOf(parts), /warn|error/.test(method));
  try {
    await shooting.run(compile(code));
    return { frames: reel.frames, checkpoints };
  } catch (error) {
    return { frames: reel.frames, checkpoints, problem: problemOf(error, code) };
  }
}

function lineOf(parts: unknown[]): string {
  return (parts[0] === '%s' ? parts.slice(1) : parts).map(showBare).join(' ');
}

class Shooting {
  readonly reel = new Reel();
  readonly checkpoints: number[] = [];
  readonly #scene: Scene;
  readonly #onProgress: () => void;
  #job!: TracedJob;
  #build!: Build;
  /** The events that the job has taken. */
  readonly #sent: number[] = [];
  /** During a recovery, the kind of frame that is being filmed. */
  #recovering: 'restore' | 'replay' | undefined;
  #inputSteps: string[] = [];
  #inputs: string[] = [];
  #outputs: string[] = [];

  constructor(scene: Scene, onProgress: () => void) {
    this.#scene = scene;
    this.#onProgress = onProgress;
  }

  async run(evaluate: () => Build): Promise<void> {
    const { events, spanMs, crashAt = Infinity } = this.#scene;
    const order = inOrderOfArrival(this.#scene);
    this.#build = evaluate();
    await this.#start();
    for (const index of order.filter((at) => events[at].arrival <= crashAt))
      await this.#send(index);
    if (crashAt < Infinity) await this.#crash(crashAt, evaluate);
    for (const index of order.filter((at) => events[at].arrival > crashAt)) await this.#send(index);
    await this.#advanceTo(spanMs);
    await this.#film({ kind: 'end', now: spanMs }, () => this.#job.finish());
  }

  async #start(): Promise<void> {
    const job = defineJob((env) => {
      const built = this.#build(env);
      // A mistake would fail every attempt, and the learner would never hear of it.
      env.setRestartStrategy(RestartStrategies.noRestart());
      return built;
    });
    this.#job = await traceJob(job, (event) => this.#note(event), {
      onError: 'fail',
      checkpointInterval: CHECKPOINT_INTERVAL_MS,
      // The timeline says more of late records than the warning does.
      onWarning: (warning) => / late records?\./.test(warning) || this.reel.addLog(warning, true),
    });
    const steps = this.#job.snapshot();
    this.#inputSteps = steps.filter(({ kind }) => kind === 'input').map(({ name }) => name);
    this.#inputs = portsOf('input', steps);
    this.#outputs = portsOf('output', steps);
    this.#cut({ kind: 'start', now: 0 });
  }

  async #send(index: number): Promise<void> {
    const { input, arrival, ts, fields } = this.#scene.events[index];
    await this.#advanceTo(arrival);
    await this.#film({ kind: 'event', now: arrival, event: index }, async () => {
      if (!this.#inputs.includes(input)) return;
      await this.#job.send(input, [{ ...structuredClone(fields), ts }]);
      this.#sent.push(index);
    });
  }

  async #advanceTo(time: number): Promise<void> {
    const job = this.#job;
    while (job.now() < time && (await job.status()).state !== 'finished') {
      try {
        await job.advanceClock(Math.min(time - job.now(), TICK_MS - (job.now() % TICK_MS)));
      } finally {
        this.#takeRows();
        const now = this.reel.newsAt ?? (this.reel.hasRows ? job.now() : undefined);
        if (now !== undefined) this.#cut({ kind: 'clock', now });
      }
      const { checkpoint } = await job.status();
      if (checkpoint?.id && checkpoint.time !== this.checkpoints.at(-1))
        this.checkpoints.push(checkpoint.time);
      this.#onProgress();
    }
  }

  async #crash(now: number, evaluate: () => Build): Promise<void> {
    const { frames } = this.reel;
    await this.#advanceTo(now);
    const { state, checkpoint } = await this.#job.status();
    if (state === 'finished') return;
    this.#cut({ kind: 'crash', now });
    // A real crash takes the module's variables with it.
    this.#build = evaluate();
    this.#recovering = 'restore';
    const first = frames.length;
    await this.#job.crash();
    this.#cut({ kind: this.#recovering, now });
    this.#recovering = undefined;
    const [restore, ...replays] = frames.splice(first);
    frames.push(
      { ...restore, restoredFrom: checkpoint ? this.checkpoints.at(-1) : 'savepoint' },
      ...replays.map((frame, at) => ({ ...frame, event: this.#sent.at(at - replays.length) })),
    );
  }

  #note(event: TraceEvent): void {
    const beginsSend = event.type === 'emit' && this.#inputSteps.includes(event.step);
    if (this.#recovering && event.isReplay && beginsSend) {
      this.#cut({ kind: this.#recovering, now: this.#scene.crashAt as number });
      this.#recovering = 'replay';
    }
    this.reel.addFact(event);
  }

  /** Work that fails gets its frame too, which shows how far it came. */
  async #film(
    head: Pick<Frame, 'kind' | 'now' | 'event'>,
    work: () => Promise<void>,
  ): Promise<void> {
    try {
      await work();
    } finally {
      this.#cut(head);
    }
  }

  #cut(head: Pick<Frame, 'kind' | 'now' | 'event'>): void {
    this.#takeRows();
    this.reel.cut(head, this.#job.snapshot());
    this.#onProgress();
  }

  #takeRows(): void {
    for (const output of this.#outputs) this.reel.addRows(output, this.#job.take(output));
  }
}

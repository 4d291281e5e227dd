import { checkChoice } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import {
  CheckpointingMode,
  type CheckpointSettings,
  ExternalizedCheckpointCleanup,
} from '../graph/nodes.ts';
import { type DurationLike, toMs } from '../time/duration.ts';

/** What `env.getCheckpointConfig()` gives. */
export class CheckpointConfig {
  readonly #settings: CheckpointSettings;

  /** @internal */
  constructor(settings: CheckpointSettings) {
    this.#settings = settings;
  }

  isCheckpointingEnabled(): boolean {
    return this.#settings.intervalMs !== undefined;
  }

  setCheckpointInterval(interval: DurationLike): this {
    this.#settings.intervalMs = toMs('The checkpoint interval', interval, 1);
    return this;
  }

  /** -1 unless checkpointing is enabled. */
  getCheckpointInterval(): number {
    return this.#settings.intervalMs ?? -1;
  }

  setCheckpointingMode(mode: CheckpointingMode): this {
    checkChoice('The checkpointing mode', mode ?? null, Object.keys(CheckpointingMode));
    this.#settings.mode = mode;
    return this;
  }

  getCheckpointingMode(): CheckpointingMode {
    return this.#settings.mode;
  }

  /** From the end of one periodic checkpoint to the start of the next. */
  setMinPauseBetweenCheckpoints(pause: DurationLike): this {
    this.#settings.minPauseMs = toMs('The pause between checkpoints', pause, 0);
    return this;
  }

  /** A checkpoint that takes longer fails the job. The default is ten minutes. */
  setCheckpointTimeout(timeout: DurationLike): this {
    this.#settings.timeoutMs = toMs('The checkpoint timeout', timeout, 1);
    return this;
  }

  setMaxConcurrentCheckpoints(count: 1): this {
    if (count === 1) return this;
    throw new MillraceError(`Checkpoints are taken one at a time, not ${describe(count)}. Give 1.`);
  }

  /** Whether a script's `cancel()` empties its storage. By default it does not. */
  enableExternalizedCheckpoints(cleanup: ExternalizedCheckpointCleanup): this {
    checkChoice('The cleanup', cleanup ?? null, Object.keys(ExternalizedCheckpointCleanup));
    this.#settings.cleanup = cleanup;
    return this;
  }

  /** Later releases of Flink have this name for it. */
  setExternalizedCheckpointCleanup(cleanup: ExternalizedCheckpointCleanup): this {
    return this.enableExternalizedCheckpoints(cleanup);
  }
}

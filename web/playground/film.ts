// A film is one whole run of a job, frame by frame, so that the page can show any moment of it. Every
// record, key and value in it has been turned into text, because the job's own may be anything at all.

import type { StepSnapshot, TraceEvent } from 'millrace/testing';
import type { Scene } from './scene.ts';

export interface Result {
  readonly text: string;
  /** Its values alone. */
  readonly brief: string;
}

export interface Row extends Result {
  readonly output: string;
}

export interface Frame {
  /** A crash is followed by a restore, and then by a replay of each event since the checkpoint. */
  readonly kind: 'start' | 'event' | 'clock' | 'crash' | 'restore' | 'replay' | 'end';
  readonly now: number;
  /** The index of the event that arrives, or is replayed. */
  readonly event?: number | undefined;
  /** For a restore, the time of its checkpoint, if there was one. A job that cannot replay has a savepoint. */
  readonly restoredFrom?: number | 'savepoint' | undefined;
  /** A window's results are each a `Result`. */
  readonly facts: readonly TraceEvent[];
  readonly rows: readonly Row[];
  readonly logs: readonly { readonly text: string; readonly isWarning: boolean }[];
  /** As they are after it. */
  readonly steps: readonly StepSnapshot[];
}

export interface Problem {
  readonly message: string;
  readonly line?: number | undefined;
}

export interface Film {
  readonly frames: readonly Frame[];
  /** When each was taken. */
  readonly checkpoints: readonly number[];
  /** What cut the run short. */
  readonly problem?: Problem | undefined;
}

/** The runner answers with `null` after each step of its work, and at last with the film as tagged JSON. */
export interface Order {
  readonly code: string;
  readonly scene: Scene;
}

/** The names of a job's inputs, or of its outputs. A run that never started has no steps. */
export function portsOf(kind: 'input' | 'output', steps: readonly StepSnapshot[] = []): string[] {
  return steps.flatMap((step) => (step.kind === kind ? (step.port ?? []) : []));
}

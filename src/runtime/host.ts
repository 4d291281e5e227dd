import { messageOf } from '../base/errors.ts';
import { warnOnConsole } from '../base/warn.ts';
import type { Border } from './border.ts';
import type { Crew } from './crew.ts';
import type { Machine } from './machine.ts';
import { DEFAULT_BATCH_SIZE, type ErrorPolicy, THREADED_BATCH_SIZE } from './options.ts';
import type { StartOptions } from './running-job.ts';

/** All that the machine takes from the world outside. */
export interface Host {
  readonly onError: ErrorPolicy;
  readonly batchSize: number;
  /** 16 random bytes. They decide where keys lie in memory and in storage, and nothing that can be seen. */
  readonly seed: Uint8Array;
  readonly isRestart: boolean;
  readonly isDurable: boolean;
  deliver(output: string, rows: readonly unknown[]): void;
  print(lines: readonly { readonly text: string; readonly isError: boolean }[]): void;
  warn(message: string): void;
  /** Says that the machine has deferred work, so it should soon be advanced. */
  wake(): void;
  readonly border?: Border | undefined;
  readonly hire?: ((machine: Machine) => Crew) | undefined;
}

/** The runtime supplies the rest. */
export type Surroundings = Omit<Host, 'wake' | 'hire' | 'isRestart' | 'isDurable'>;

/** A host made of what every JavaScript platform has. */
export function consoleHost(
  options: StartOptions,
  onError: ErrorPolicy,
  deliver: Host['deliver'],
): Surroundings {
  return {
    onError: options.onError ?? onError,
    batchSize: options.batchSize ?? (options.threads ? THREADED_BATCH_SIZE : DEFAULT_BATCH_SIZE),
    seed: randomSeed(),
    deliver,
    print(lines) {
      for (const { text, isError } of lines) console[isError ? 'error' : 'log']('%s', text);
    },
    warn: warnerFor(options),
  };
}

export function warnerFor({ onWarning = warnOnConsole }: StartOptions): Host['warn'] {
  return (message) => {
    try {
      onWarning(message);
    } catch (error) {
      // A warning can come halfway through a batch, or after a commit: it must change neither.
      warnOnConsole(`${message} (onWarning threw: ${messageOf(error)})`);
    }
  };
}

function randomSeed(): Uint8Array {
  const seed = new Uint8Array(16);
  try {
    return crypto.getRandomValues(seed);
  } catch {
    // Workers have no secure randomness outside a request.
    return seed.map(() => Math.random() * 256);
  }
}

import { sourceStep, type WebSource } from '../api/sources.ts';
import type { Feed } from '../formats/parcel.ts';
import type { OperatorContext } from '../operators/operator.ts';

export interface SourceTraits {
  /** It is part of the step's id in stored state. */
  readonly kind: string;
  readonly label: string;
  readonly isBounded: boolean;
  readonly mayStamp?: boolean;
  /** Whether it reads bytes. */
  readonly inKernel?: boolean;
}

/** All that changes belongs to the feed, of which each attempt makes its own. */
export function webSource<T>(
  { kind, label, isBounded, ...traits }: SourceTraits,
  feedFor: (context: OperatorContext) => Feed,
): WebSource<T> {
  return {
    $step: { ...sourceStep(kind, label, { isBounded }, feedFor), ...traits },
  } as WebSource<T>;
}

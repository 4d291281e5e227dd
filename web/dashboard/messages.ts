// What the page and its Workers tell each other, beside Millrace's own messages.

import type { ByteFormat } from '../../src/formats/byte-formats.ts';
import type { Metric, Plan } from './job/plan.ts';
import type { Reading, Survey } from './survey/survey.ts';

export type Source = File | 'feed';

export interface Order {
  readonly source: Source;
  readonly format: ByteFormat;
  readonly plan: Plan;
  readonly metric: Metric;
}

export type ToWorker =
  | { readonly kind: 'survey'; readonly source: Source; readonly reading: Reading }
  | { readonly kind: 'run'; readonly order: Order }
  | { readonly kind: 'view'; readonly metric: Metric }
  | { readonly kind: 'stop' }
  | { readonly kind: 'export' };

export type ToPage =
  | { readonly kind: 'survey'; readonly survey: Survey }
  | { readonly kind: 'summary'; readonly summary: Summary }
  /** This plan would not give the right answers, and one with these changes will. */
  | { readonly kind: 'revise'; readonly changes: Partial<Plan> }
  | { readonly kind: 'savepoint'; readonly blob: Blob }
  | { readonly kind: 'csv'; readonly blob: Blob }
  | { readonly kind: 'warning'; readonly message: string }
  | { readonly kind: 'failure'; readonly message: string };

export type Figures = Readonly<Record<Metric, number | null>>;

export interface KeyFigures extends Figures {
  readonly label: string;
}

export interface Line {
  readonly label: string;
  readonly values: (number | null)[];
}

export interface Timeline {
  /** When each point's window starts. */
  readonly starts: number[];
  /** The metric, for each of the top keys. */
  readonly lines: Line[];
  /** The records of all keys. */
  readonly counts: (number | null)[];
  /** Above 1, a point is the extreme of that many windows. */
  readonly windowsPerPoint: number;
}

export interface Reject {
  readonly place: string;
  readonly reason: string;
  readonly record: string;
}

export interface Rejects {
  readonly count: number;
  readonly listed: readonly Reject[];
}

/** Its size does not depend on the input's. */
export interface Summary {
  readonly state: 'running' | 'finished' | 'broken';
  readonly metric: Metric;
  readonly bytes: number;
  readonly records: number;
  readonly elapsedMs: number;
  /** The last that was finite. */
  readonly watermark: number | undefined;
  readonly rowCount: number;
  readonly keyCount: number;
  readonly total: Figures;
  readonly top: readonly KeyFigures[];
  readonly timeline: Timeline;
  readonly late: Rejects;
  readonly dead: Rejects;
}

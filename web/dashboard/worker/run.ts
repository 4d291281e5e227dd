// One run of one job. Its rows stay here, and the page gets a small summary a few times a second.

import type { DeadLetter, RunningJob } from 'millrace';
import { serveJob } from 'millrace/browser';
import { grouped } from '../../../src/base/errors.ts';
import { buildJob, type LateRow } from '../job/build-job.ts';
import { INPUT, type Metric } from '../job/plan.ts';
import { lengthMsOf } from '../job/sizes.ts';
import type { Order, Summary, ToPage } from '../messages.ts';
import { csvOf } from './export-csv.ts';
import { describeDead, describeLate, RejectList } from './rejects.ts';
import { RowStore } from './row-store.ts';
import { feedStream, fileStream } from './streams.ts';
import { timelineOf } from './timeline.ts';
import { Totals, valuesIn, type WindowRow } from './totals.ts';

const REPORT_EVERY_MS = 250;
const TOP_KEYS = 10;
const CHARTED_KEYS = 5;
const LIVE_WINDOWS = 60;
const MOST_ROWS = 10_000_000;

export class Run {
  readonly #order: Order;
  readonly #tell: (message: ToPage) => void;
  readonly #running: Promise<RunningJob>;
  readonly #stop = new AbortController();
  readonly #totals = new Totals();
  readonly #store: RowStore;
  readonly #late: RejectList<LateRow>;
  readonly #dead: RejectList<DeadLetter>;
  #metric: Metric;
  #state: Summary['state'] = 'running';
  #bytes = 0;
  #watermark: number | undefined;
  #needsValueCounts = false;
  #startedAt = 0;
  #endedAt: number | undefined;

  constructor(order: Order, tell: (message: ToPage) => void) {
    const keeps = order.source === 'feed' ? 'latest' : 'first';
    this.#order = order;
    this.#tell = tell;
    this.#metric = order.metric;
    this.#store = new RowStore(['count', ...order.plan.statistics]);
    this.#late = new RejectList(describeLate, keeps);
    this.#dead = new RejectList(describeDead, keeps);
    this.#running = serveJob(buildJob(order.plan), {
      outputRetention: 1,
      onWarning: (message) => tell({ kind: 'warning', message }),
    });
  }

  /** If the input breaks off, what came before it is still shown, and then this rejects. */
  async complete(): Promise<void> {
    const { source, format } = this.#order;
    const running = await this.#running;
    this.#subscribe(running);
    const onRead = (bytes: number): void => {
      this.#bytes += bytes;
    };
    const stream =
      source === 'feed' ? feedStream(this.#stop.signal, onRead) : fileStream(source, onRead);
    this.#startedAt = performance.now();
    void this.#keepReporting();
    let outcome: Summary['state'] = 'broken';
    try {
      await running.send(INPUT, stream, { format });
      await this.#report();
      // Once the job has finished, it has no state left to save.
      this.#tell({ kind: 'savepoint', blob: new Blob([await running.savepoint()]) });
      outcome = 'finished';
    } finally {
      await running.finish().catch(() => (outcome = 'broken'));
      this.#endedAt = performance.now();
      this.#state = outcome;
      await this.#report();
    }
  }

  view(metric: Metric): Promise<void> {
    this.#metric = metric;
    return this.#report();
  }

  stop(): void {
    this.#stop.abort();
  }

  csv(): Blob {
    return csvOf(this.#store, this.#totals.keys);
  }

  #subscribe(running: RunningJob): void {
    const { slide, listsLate } = this.#order.plan;
    running.subscribe<WindowRow>('windows', (rows) => {
      for (const row of rows) this.#store.add(this.#totals.of(row.key).id, row);
      if (this.#store.length <= MOST_ROWS) return;
      const message = `There are over ${grouped(MOST_ROWS)} result rows. Choose a longer window, or a key with fewer values.`;
      this.#tell({ kind: 'failure', message });
      close();
    });
    running.subscribe<WindowRow>(slide ? 'steps' : 'windows', (rows) => {
      for (const row of rows) this.#totals.add(row);
      this.#needsValueCounts ||= rows.some((row) => valuesIn(row) === undefined);
    });
    running.subscribe('$dead', (rows) => this.#dead.add(rows));
    if (listsLate) running.subscribe<LateRow>('late', (rows) => this.#late.add(rows));
  }

  /** However many rows there are, reports take no more than a tenth of the time. */
  async #keepReporting(): Promise<void> {
    while (this.#state === 'running') {
      const before = performance.now();
      await this.#report();
      const pauseMs = Math.max(REPORT_EVERY_MS, 10 * (performance.now() - before));
      await new Promise((resolve) => setTimeout(resolve, pauseMs));
    }
  }

  async #report(): Promise<void> {
    const { plan, source } = this.#order;
    const state = this.#state;
    const { operators } = await (await this.#running).status();
    if (!plan.listsLate && operators.some(({ late }) => late > 0)) {
      return this.#tell({ kind: 'revise', changes: { wait: undefined } });
    }
    if (this.#needsValueCounts)
      return this.#tell({ kind: 'revise', changes: { countsValues: true } });
    this.#watermark =
      operators.map(({ watermark }) => watermark).find(Number.isFinite) ?? this.#watermark;
    const metric = this.#metric;
    const top = this.#totals.top(metric, TOP_KEYS);
    const summary: Summary = {
      state,
      metric,
      bytes: this.#bytes,
      records: plan.unwrap === undefined ? operators[0].recordsIn : operators[1].recordsOut,
      elapsedMs: (this.#endedAt ?? performance.now()) - this.#startedAt,
      watermark: this.#watermark,
      rowCount: this.#store.length,
      keyCount: this.#totals.keys.length,
      total: this.#totals.all.figures,
      top: top.map(({ label, figures }) => ({ label, ...figures })),
      timeline: timelineOf(this.#store, {
        keys: top.slice(0, CHARTED_KEYS),
        metric,
        stepMs: lengthMsOf(plan.slide ?? plan.size),
        mostWindows: source === 'feed' ? LIVE_WINDOWS : Infinity,
      }),
      late: this.#late.summary,
      dead: this.#dead.summary,
    };
    this.#tell({ kind: 'summary', summary });
  }
}

// One source, from its survey to its exports. Each change of settings starts a new Worker.

import { byId, download } from '../../common/dom.ts';
import { SAVEPOINT_FILE } from '../job/job-code.ts';
import type { Metric, Plan } from '../job/plan.ts';
import type { Order, Source, ToPage, ToWorker } from '../messages.ts';
import type { Problem } from '../survey/schedule.ts';
import type { Reading, Survey } from '../survey/survey.ts';
import { showCode } from './code-panel.ts';
import { showBroken, showProgress, showSource, showStarting } from './heading.ts';
import { chosenTime, planOf, propose } from './job-form.ts';
import { JobWorker } from './job-worker.ts';
import { metricsOf, showMetricSwitch } from './metrics.ts';
import { addNote, addWarning, clearNotices, noteDeadRecords, showProblem } from './notices.ts';
import { readingOf } from './reading-form.ts';
import { clearResults, showResults } from './results.ts';

const UNSORTED = 'This file is not in time order, so it runs in batch mode and no record is late.';
const RESTARTED =
  'Some records were far out of order, so the job started again in batch mode, where none is late.';
const SHORT_YEARS = 'Years of two digits are read as 2000 to 2099.';

export class Analysis {
  readonly #source: Source;
  readonly #credit: string | undefined;
  #worker: JobWorker | undefined;
  #surveyed: { reading: Reading; survey: Survey } | undefined;
  #metric: Metric | undefined;
  #savepoint: Blob | undefined;

  constructor(source: Source, credit?: string) {
    this.#source = source;
    this.#credit = credit;
    showSource(source, undefined, credit);
  }

  /** Reads the start of the source anew, and then runs the job. */
  survey(): void {
    const reading = { ...readingOf(), time: chosenTime() };
    this.#surveyed = undefined;
    clearNotices();
    this.#begin({ kind: 'survey', source: this.#source, reading }, (message) => {
      this.end();
      if (message.kind === 'failure') this.#ask(message);
      if (message.kind !== 'survey') return;
      this.#surveyed = { reading, survey: message.survey };
      showSource(this.#source, message.survey.format, this.#credit);
      propose(message.survey, this.#source === 'feed');
      this.run();
    });
  }

  run(): void {
    if (!this.#surveyed) return;
    const { reading, survey } = this.#surveyed;
    clearNotices();
    for (const warning of survey.warnings) addWarning(warning);
    if ('message' in survey.schedule) {
      this.#ask(survey.schedule);
      return;
    }
    const plan = planOf(reading, survey, survey.schedule);
    if (!plan.wait) addNote(UNSORTED);
    if (/(?<!y)yy(?!y)/.test(plan.timestamps.format ?? '')) addNote(SHORT_YEARS, 'warning');
    this.#follow(plan, survey);
  }

  view(metric: Metric): void {
    this.#metric = metric;
    this.#worker?.tell({ kind: 'view', metric });
  }

  tell(kind: 'stop' | 'export'): void {
    this.#worker?.tell({ kind });
  }

  async exportSavepoint(): Promise<void> {
    const blob = this.#savepoint ?? (await this.#worker?.savepoint());
    if (blob) download(SAVEPOINT_FILE, blob);
  }

  end(): void {
    this.#worker?.end();
    this.#worker = undefined;
  }

  #follow(plan: Plan, survey: Survey): void {
    const source = this.#source;
    const metric =
      [this.#metric, survey.metric].find((one) => one && metricsOf(plan).includes(one)) ?? 'count';
    const order: Order = { source, format: survey.format, plan, metric };
    showMetricSwitch(plan, metric);
    showCode(order);
    byId('results').hidden = false;
    this.#begin({ kind: 'run', order }, (message) => {
      if (message.kind === 'summary') {
        showProgress(message.summary, source);
        showResults(message.summary, order);
        if (source !== 'feed') noteDeadRecords(message.summary);
      }
      if (message.kind === 'revise') {
        if ('wait' in message.changes) addNote(RESTARTED);
        this.#follow({ ...plan, ...message.changes }, survey);
      }
      if (message.kind === 'failure') {
        showBroken();
        showProblem(message);
      }
      if (message.kind === 'warning') addWarning(message.message);
      if (message.kind === 'savepoint') this.#savepoint = message.blob;
      if (message.kind === 'csv') download('windows.csv', message.blob);
    });
  }

  #begin(task: ToWorker, listener: (message: ToPage) => void): void {
    this.end();
    this.#savepoint = undefined;
    showStarting();
    clearResults();
    this.#worker = new JobWorker(task, listener);
  }

  #ask(problem: Problem): void {
    showBroken();
    showProblem(problem);
    byId('results').hidden = true;
    if (problem.choices) return;
    byId<HTMLDetailsElement>('reading').open = true;
    byId('show-settings').ariaExpanded = 'true';
  }
}

// What a film says about windows, timers and the watermark over the whole run.

import type { TraceEvent } from 'millrace/testing';
import type { Film, Frame, Result } from '../film.ts';
import type { Scene } from '../scene.ts';
import { eventBehind } from './causes.ts';

export type WindowFact = Extract<TraceEvent, { window: unknown }>;
type TimerFact = Extract<TraceEvent, { time: number }>;

/** When something happened, and in which frame. */
export interface Moment {
  readonly now: number;
  readonly frame: number;
}

/** A fact's moment, and the index of the event that it is about. */
type Placed<Fact> = Fact & Moment & { readonly event: number | undefined };

/** One key's window, from its first record until it is purged, merged or expires. */
export interface WindowLife {
  readonly step: string;
  readonly key: string | undefined;
  readonly window: WindowFact['window'];
  readonly opened: Moment;
  /** The indices of its events. */
  readonly events: number[];
  readonly firings: (Moment & { readonly results: readonly Result[] })[];
  closed?: Moment;
  mergedInto?: WindowLife;
}

export interface TimerLife {
  readonly key: string;
  readonly isEventTime: boolean;
  readonly time: number;
  readonly set: Moment;
  readonly event: number | undefined;
  ended?: Moment & { readonly hasFired: boolean };
}

/** A film, the scene that it is of, and what has been worked out from them. */
export interface Run extends Film {
  readonly scene: Scene;
  readonly windows: readonly WindowLife[];
  readonly timers: readonly TimerLife[];
  /** The step whose watermark is drawn, and each rise of that. */
  readonly timedStep: string | undefined;
  readonly stairs: readonly (Moment & { readonly watermark: number })[];
}

export function analyse(film: Film, scene: Scene): Run {
  const facts = film.frames.flatMap((frame, at) =>
    frame.facts
      .filter(({ isReplay }) => !isReplay)
      .map((fact) => {
        const isStart = fact.type === 'window-add' || fact.type === 'timer-set';
        return { ...fact, frame: at, event: isStart ? eventBehind(frame, fact) : undefined };
      }),
  );
  const rises = facts.filter((fact) => fact.type === 'watermark');
  const timedStep = timedStepOf(
    film.frames,
    rises.filter(({ watermark }) => watermark < Infinity),
  );
  return {
    ...film,
    scene,
    windows: windowsOf(facts.filter((fact) => 'window' in fact)),
    timers: timersOf(facts.filter((fact) => 'time' in fact)),
    timedStep,
    stairs: rises.filter(({ step, subtask }) => step === timedStep && subtask === 0),
  };
}

export function isEndless({ window }: Pick<WindowLife, 'window'>): boolean {
  return !Number.isFinite(window.end - window.start);
}

/** The first keyed step that gets watermarks, since there they decide something, or else the last step. */
function timedStepOf([first]: readonly Frame[], rises: readonly TraceEvent[]): string | undefined {
  const timed = first?.steps.filter(({ name }) => rises.some(({ step }) => step === name)) ?? [];
  const keyed = timed.find(({ inputs }) =>
    inputs.some(({ partitioning }) => partitioning === 'hash'),
  );
  return (keyed ?? timed.at(-1))?.name;
}

function windowsOf(facts: readonly Placed<WindowFact>[]): WindowLife[] {
  const [all, open] = [[] as WindowLife[], new Map<string, WindowLife>()];
  for (const fact of facts) {
    const { type, step, window, now, frame, event } = fact;
    const key = fact.key as string | undefined;
    const idOf = ({ start, end }: WindowFact['window']): string => `${step} ${start} ${end} ${key}`;
    const close = (id: string, mergedInto?: WindowLife): void => {
      Object.assign(open.get(id) ?? {}, { closed: { now, frame }, mergedInto });
      open.delete(id);
    };
    if ((type === 'window-add' || type === 'window-merge') && !open.has(idOf(window))) {
      all.push({ step, key, window, opened: { now, frame }, events: [], firings: [] });
      open.set(idOf(window), all[all.length - 1]);
    }
    const life = open.get(idOf(window));
    if (!life) continue;
    if (type === 'window-add' && event !== undefined) life.events.push(event);
    if (fact.type === 'window-fire')
      life.firings.push({ now, frame, results: fact.results as Result[] });
    if (type === 'window-purge' || type === 'window-expire') close(idOf(window));
    for (const id of fact.type === 'window-merge' ? fact.merged.map(idOf) : []) {
      life.events.push(...(open.get(id)?.events ?? []));
      close(id, life);
    }
  }
  return all;
}

function timersOf(facts: readonly Placed<TimerFact>[]): TimerLife[] {
  const [all, pending] = [[] as TimerLife[], new Map<string, TimerLife>()];
  for (const { type, step, key, domain, time, now, frame, event } of facts) {
    const id = `${step} ${domain} ${time} ${key}`;
    const life = pending.get(id);
    if (type === 'timer-set' && !life) {
      const isEventTime = domain === 'EVENT_TIME';
      all.push({ key: `${key}`, isEventTime, time, set: { now, frame }, event });
      pending.set(id, all[all.length - 1]);
    } else if (type !== 'timer-set' && life) {
      life.ended = { now, frame, hasFired: type === 'timer-fire' };
      pending.delete(id);
    }
  }
  return all;
}

/** -1 if the run stopped before it. */
export function frameOfEvent({ frames }: Run, index: number): number {
  return frames.findIndex(({ kind, event }) => kind === 'event' && event === index);
}

/** How the job treated an event that did not simply go through. */
export function fateOf(run: Run, index: number): 'late' | 'tolerated' | 'filtered' | undefined {
  const at = frameOfEvent(run, index);
  const frame: Frame | undefined = run.frames[at];
  if (!frame) return undefined;
  const isOwn = (fact: TraceEvent): boolean => eventBehind(frame, fact) === index;
  if (frame.facts.some((fact) => fact.type === 'late' && isOwn(fact))) return 'late';
  const isTolerated = (fact: TraceEvent): boolean =>
    fact.type === 'window-add' && hasEnded(fact, watermarkBefore(run, at, fact)) && isOwn(fact);
  if (frame.facts.some(isTolerated)) return 'tolerated';
  const isFiltered =
    filtersOf(frame).length > 0 && !frame.facts.some((fact) => isUse(fact, frame) && isOwn(fact));
  return isFiltered ? 'filtered' : undefined;
}

/** Whether a keyed step, a window or an output takes a record. */
function isUse({ type, key, step }: TraceEvent, { steps }: Frame): boolean {
  const kind = steps.find(({ name }) => name === step)?.kind;
  return type === 'take' && (key !== undefined || kind === 'window' || kind === 'output');
}

export function hasEnded({ window }: WindowFact, watermark: number): boolean {
  return window.domain === 'EVENT_TIME' && window.end - 1 <= watermark;
}

/** What a fact's subtask had been given by then. */
export function watermarkBefore({ frames }: Run, at: number, fact: TraceEvent): number {
  const { facts } = frames[at];
  const earlier = [
    ...frames.slice(0, at).flatMap((frame) => frame.facts),
    ...facts.slice(0, facts.indexOf(fact)),
  ];
  const last = earlier
    .filter((other) => other.type === 'watermark')
    .findLast(({ step, subtask }) => step === fact.step && subtask === fact.subtask);
  return last?.watermark ?? -Infinity;
}

/** The filters that took the frame's event, and gave nothing. */
export function filtersOf(frame: Frame): string[] {
  const factsOf = (type: string, name: string): TraceEvent[] =>
    frame.facts.filter((fact) => fact.type === type && fact.step === name);
  return frame.steps
    .filter(({ kind, name }) => kind === 'filter' && factsOf('emit', name).length === 0)
    .map(({ name }) => name)
    .filter((name) => factsOf('take', name).some((one) => eventBehind(frame, one) !== undefined));
}

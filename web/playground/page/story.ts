// Says in words what happened in a frame, and why.

import type { TraceEvent } from 'millrace/testing';
import type { Frame, Result } from '../film.ts';
import {
  filtersOf,
  frameOfEvent,
  hasEnded,
  isEndless,
  type Run,
  type WindowLife,
  watermarkBefore,
} from './analysis.ts';
import { labelOf, spanOf } from './labels.ts';
import { words } from './words/index.ts';

const MOST_SENTENCES = 14;
/** The steps whose state is only their records or their latest row. */
const ALREADY_TOLD = /^(intervalJoin|sum|reduce|fold|(min|max)(By)?)$/;

export function storyOfFrame(run: Run, at: number): string[] {
  const frame = run.frames[at];
  const { facts, rows, steps } = frame;
  const isOutput = (name: string): boolean =>
    steps.some((step) => step.name === name && step.kind === 'output');
  const told = facts.flatMap((fact) => {
    if (!fact.isReplay) return sentencesOf(fact, run, at);
    return fact.type === 'take' && isOutput(fact.step) ? words().withheld(`${fact.record}`) : [];
  });
  const hasFired = facts.some(({ type }) => type === 'window-fire');
  const all = [
    ...openingOf(run, frame),
    ...filtersOf(frame).map(words().filtered),
    ...new Set(told),
    ...standstillOf(run, at),
    ...(frame.kind === 'restore' ? [] : changesOf(run.frames[at - 1], frame)),
    ...(hasFired ? [] : rows).map(({ output, text }) => words().gives(output, text)),
  ];
  if (all.length === 1 && frame.kind === 'event' && frame.logs.length === 0 && !run.problem)
    all.push(words().fruitless);
  const untold = all.splice(MOST_SENTENCES);
  return untold.length > 0 ? [...all, words().more(untold.length)] : all;
}

/** Its arrival, and what became of its windows. */
export function storyOfEvent(run: Run, index: number): string[] {
  const at = frameOfEvent(run, index);
  if (at < 0) return [words().notReached];
  const lives = run.windows.filter(
    ({ events, mergedInto }) => events.includes(index) && !mergedInto,
  );
  const sequels = lives.flatMap((life) => {
    const next = life.firings.find(({ frame }) => frame >= at);
    if (!next) return run.problem ? [] : words().neverFires(nameOf(life));
    const now = run.frames[next.frame].kind === 'end' ? undefined : next.now;
    return next.frame === at ? [] : words().firesLater(nameOf(life), now);
  });
  return [...storyOfFrame(run, at), ...sequels];
}

function openingOf(
  { scene, checkpoints }: Run,
  { kind, now, event, facts, steps }: Frame,
): string[] {
  const say = words();
  if (kind === 'start') return [say.starts];
  if (kind === 'end') return [say.ends];
  if (kind === 'crash') return [say.crashes(now)];
  if (kind === 'restore') return [say.restores(checkpoints.findLast((time) => time <= now))];
  const arriving = scene.events[event ?? -1];
  if (!arriving) return [say.clockAt(now)];
  const { input, ts, arrival } = arriving;
  if (kind === 'replay') return [say.replays(labelOf(arriving))];
  const isRead = steps.some((step) => step.kind === 'input' && step.port === input);
  const stamp = stampIn(facts) ?? ts;
  return [
    say.arrives(labelOf(arriving), ts, arrival),
    ...(isRead ? [] : [say.unread(input)]),
    ...(stamp === ts ? [] : [say.stamped(stamp)]),
  ];
}

/** The timestamp that the job first gave to a frame's event. */
export function stampIn(facts: Frame['facts']): number | undefined {
  const emitted = facts.filter((fact) => fact.type === 'emit');
  const stamped = emitted.find(({ timestamp }) => timestamp !== null);
  return stamped?.record === emitted[0]?.record ? (stamped?.timestamp ?? undefined) : undefined;
}

function sentencesOf(fact: TraceEvent, run: Run, at: number): string | string[] {
  const say = words();
  const frame = run.frames[at];
  switch (fact.type) {
    case 'take':
      return routeOf(fact, frame);
    case 'watermark': {
      const latest = run.stairs.findLast((stair) => stair.frame === at);
      return fact.step === run.timedStep && latest ? say.rises(latest.watermark) : [];
    }
    case 'window-add':
      return additionOf(fact, run, at);
    case 'window-merge':
      return say.merges(fact.merged.length, nameOf(fact));
    case 'window-refuse':
      return say.refused(nameOf(fact), watermarkBefore(run, at, fact), fact.window.keptUntil);
    case 'late': {
      const isExplained = frame.facts.some(({ type }) => type === 'window-refuse');
      const end = fact.sideOutput === undefined ? say.dropped : say.sidelined(fact.sideOutput);
      return isExplained ? end : [say.passedBy(watermarkBefore(run, at, fact)), end];
    }
    case 'window-fire': {
      const firing = (isByTime(fact, run, at) ? say.firesAtEnd : say.firesNow)(nameOf(fact));
      const results = (fact.results as Result[]).map(({ text }) => text).join(', ');
      return results ? `${firing}${say.space}${say.giving(results)}` : firing;
    }
    case 'window-expire': {
      const fires = (other: TraceEvent): boolean =>
        other.type === 'window-fire' && nameOf(other) === nameOf(fact);
      return frame.facts.some(fires) ? [] : say.expires(nameOf(fact));
    }
    case 'timer-set':
      return say.setsTimer(fact.domain === 'EVENT_TIME', fact.time);
    case 'timer-delete':
      return say.deletesTimer(fact.time);
    case 'timer-fire':
      return say.firesTimer(`${fact.key}`, fact.time);
    default:
      return [];
  }
}

function routeOf({ step, subtask, key }: TraceEvent, { steps }: Frame): string | [] {
  const subtasks = steps.find(({ name }) => name === step)?.subtasks ?? [];
  if (key === undefined || subtasks.length < 2) return [];
  const held = subtasks[subtask].keys.find((other) => other.key === key);
  return words().routed(`${key}`, held?.keyGroup, subtask);
}

function additionOf(
  fact: Extract<TraceEvent, { window: unknown }>,
  run: Run,
  at: number,
): string[] {
  const say = words();
  const { facts } = run.frames[at];
  const { window } = fact;
  const watermark = watermarkBefore(run, at, fact);
  const earlier = facts.slice(0, facts.indexOf(fact));
  const taken = earlier.filter((other) => other.type === 'take').at(-1);
  const isBehind = window.domain === 'EVENT_TIME' && (taken?.timestamp ?? Infinity) <= watermark;
  const isNew = run.windows.some((life) => life.opened.frame === at && life.window === window);
  const why = hasEnded(fact, watermark)
    ? say.tolerated(watermark, window.keptUntil)
    : say.behind(watermark);
  return [
    ...(isBehind ? [why] : []),
    ...(earlier.at(-1)?.type === 'window-merge'
      ? []
      : [(isNew ? say.opens : say.joins)(nameOf(fact))]),
  ];
}

/** Whether a window fires because its time is over, and not because of a record or an early timer. */
function isByTime(fact: Extract<TraceEvent, { window: unknown }>, run: Run, at: number): boolean {
  const { facts, kind } = run.frames[at];
  const cause = facts
    .slice(0, facts.indexOf(fact))
    .findLast(({ type, step }) => step === fact.step && (type === 'take' || type === 'watermark'));
  const isOver =
    fact.window.domain === 'EVENT_TIME'
      ? hasEnded(fact, watermarkBefore(run, at, fact))
      : fact.now >= fact.window.end || kind === 'end';
  return cause?.type !== 'take' && isOver;
}

function standstillOf({ frames, stairs }: Run, at: number): string[] {
  const latest = stairs.findLast(({ frame }) => frame <= at);
  const isLate = frames[at].facts.some(({ type }) => type === 'late');
  return frames[at].kind === 'event' && latest && latest.frame < at && !isLate
    ? [words().stays(latest.watermark)]
    : [];
}

function changesOf(before: Frame | undefined, after: Frame): string[] {
  const [old, fresh] = [before, after].map(statesIn);
  return [...new Map([...old, ...fresh])].flatMap(([id, [key, name]]) => {
    const value = fresh.get(id)?.[2];
    return value === old.get(id)?.[2] || after.kind === 'end'
      ? []
      : words().keeps(key, name, value);
  });
}

function statesIn(
  frame: Frame | undefined,
): Map<string, [key: string, name: string, value: string]> {
  const states = new Map<string, [string, string, string]>();
  for (const { name: step, kind, subtasks } of frame?.steps ?? []) {
    for (const { key, state } of ALREADY_TOLD.test(kind)
      ? []
      : subtasks.flatMap(({ keys }) => keys))
      for (const [name, value] of Object.entries(state))
        states.set(JSON.stringify([step, key, name]), [`${key}`, name, `${value}`]);
  }
  return states;
}

function nameOf(life: Pick<WindowLife, 'window'> & { readonly key: unknown }): string {
  return words().window(
    life.key as string | undefined,
    isEndless(life) ? undefined : spanOf(life.window),
  );
}

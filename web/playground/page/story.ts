// Says in words what happened in a frame, and why.

import type { TraceEvent } from 'millrace/testing';
import { type Frame, portsOf, type Result } from '../film.ts';
import {
  filtersOf,
  frameOfEvent,
  hasEnded,
  isEndless,
  type Moment,
  type Run,
  type WindowFact,
  type WindowLife,
  watermarkBefore,
} from './analysis.ts';
import { causeOf, eventBehind, plainRowsOf } from './causes.ts';
import { labelOf, spanOf } from './labels.ts';
import { changesOf } from './state-story.ts';
import { words } from './words/index.ts';

const [MOST_SENTENCES, MOST_SEQUELS] = [14, 4];

export function storyOfFrame(run: Run, at: number): string[] {
  const say = words();
  const frame = run.frames[at];
  const { kind, facts, logs } = frame;
  const told = facts.flatMap((fact) => (fact.isReplay ? replayOf : sentencesOf)(fact, run, at));
  const changes = kind === 'restore' || kind === 'end' ? [] : changesOf(run.frames[at - 1], frame);
  const hasFailed = run.problem !== undefined && at === run.frames.length - 1;
  const all = [
    ...openingOf(run, frame),
    ...filtersOf(frame).map(say.filtered),
    ...told.filter((sentence, index) => sentence !== told[index - 1]),
    ...standstillOf(run, at),
    ...changes,
    ...plainRowsOf(frame).map(({ output, text }) => say.gives(output, text)),
  ];
  if (all.length === 1 && kind === 'event' && logs.length === 0 && !hasFailed)
    all.push(say.fruitless);
  return [...capped(all, MOST_SENTENCES), ...(hasFailed ? [say.fails] : [])];
}

/** Its arrival, and what became of its windows. */
export function storyOfEvent(run: Run, index: number): string[] {
  const at = frameOfEvent(run, index);
  if (at < 0) return run.problem ? [words().notReached] : [];
  const entered = run.windows.filter(
    ({ events, opened }) => events.includes(index) && opened.frame <= at,
  );
  const sequels = entered
    .map((life) => nextFiringOf(life, at))
    .filter(({ frame }) => frame > at && !(run.problem && frame === Infinity))
    .sort((a, b) => a.frame - b.frame || 0)
    .map(({ life, frame, now }) =>
      frame === Infinity
        ? words().neverFires(nameOf(life))
        : words().firesLater(nameOf(life), run.frames[frame].kind === 'end' ? undefined : now),
    );
  return [...storyOfFrame(run, at), ...capped([...new Set(sequels)], MOST_SEQUELS)];
}

/** That of a window, or else of the session that it becomes part of. Its frame is `Infinity` if there is none. */
function nextFiringOf(life: WindowLife, at: number): Moment & { readonly life: WindowLife } {
  const next = life.firings.find(({ frame }) => frame >= at);
  if (!next && life.mergedInto) return nextFiringOf(life.mergedInto, at);
  return { life, frame: Infinity, now: Infinity, ...next };
}

function capped(sentences: readonly string[], most: number): string[] {
  const untold = sentences.length - most;
  return [...sentences.slice(0, most), ...(untold > 0 ? [words().more(untold)] : [])];
}

function openingOf(
  { scene }: Run,
  { kind, now, event, restoredFrom, facts, steps }: Frame,
): string[] {
  const say = words();
  const inputs = portsOf('input', steps);
  if (kind === 'start') return [inputs.length > 0 ? say.starts : say.startsAlone];
  if (kind === 'end') return [say.ends];
  if (kind === 'crash') return [say.crashes(now)];
  if (kind === 'restore')
    return [restoredFrom === 'savepoint' ? say.resumes : say.restores(restoredFrom)];
  const arriving = scene.events[event ?? -1];
  if (!arriving) return [say.clockAt(now)];
  const { input, ts, arrival } = arriving;
  if (kind === 'replay') return [say.replays(labelOf(arriving))];
  const stamp = stampIn(facts) ?? ts;
  return [
    say.arrives(labelOf(arriving), ts, arrival),
    ...(inputs.includes(input) ? [] : [say.unread(input)]),
    ...(stamp === ts ? [] : [say.stamped(stamp)]),
  ];
}

/** A job that has lost its own variables makes other rows the second time. */
function replayOf(fact: TraceEvent, { frames }: Run, at: number): string | [] {
  const step = frames[at].steps.find(({ name }) => name === fact.step);
  if (fact.type !== 'take' || step?.kind !== 'output') return [];
  const isSame = frames
    .slice(0, at)
    .some(({ rows }) =>
      rows.some(({ output, text }) => output === step.port && text === fact.record),
    );
  return (isSame ? words().withheld : words().diverges)(`${fact.record}`);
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
      return [...entranceOf(fact, frame), ...routeOf(fact, frame)];
    case 'watermark': {
      const first = frame.facts.find(
        ({ type, step }) => type === 'watermark' && step === fact.step,
      );
      const latest = run.stairs.findLast((stair) => stair.frame === at);
      const isTold = fact.step === run.timedStep && fact === first;
      return isTold && latest ? say.rises(latest.watermark) : [];
    }
    case 'window-add':
      return additionOf(fact, run, at);
    case 'window-merge':
      return say.merges(fact.merged.length, nameOf(fact));
    case 'window-refuse':
      return say.refused(nameOf(fact), watermarkBefore(run, at, fact), fact.window.keptUntil);
    case 'late': {
      const isExplained = frame.facts[frame.facts.indexOf(fact) - 1]?.type === 'window-refuse';
      const end = fact.sideOutput === undefined ? say.dropped : say.sidelined(fact.sideOutput);
      return isExplained ? end : [say.passedBy(watermarkBefore(run, at, fact)), end];
    }
    case 'window-fire': {
      const firing = (isByTime(fact, run, at) ? say.firesAtEnd : say.firesNow)(nameOf(fact));
      const results = (fact.results as Result[]).map(({ text }) => text).join(', ');
      return `${firing}${say.space}${results ? say.giving(results) : say.givingNothing}`;
    }
    case 'window-purge':
      return say.purges;
    case 'window-expire': {
      const fires = (other: TraceEvent): boolean =>
        other.type === 'window-fire' && nameOf(other) === nameOf(fact);
      return frame.facts.some(fires) ? [] : say.expires(nameOf(fact));
    }
    case 'timer-set':
      return say.setsTimer(fact.domain === 'EVENT_TIME', fact.time);
    case 'timer-delete': {
      const wasSet = run.timers.some(
        ({ key, time, ended }) =>
          key === fact.key && time === fact.time && ended?.frame === at && !ended.hasFired,
      );
      return wasSet ? say.deletesTimer(fact.time) : [];
    }
    case 'timer-fire':
      return say.firesTimer(`${fact.key}`, fact.time);
    default:
      return [];
  }
}

/** Sentences about a window say "it", so a record that is not the frame's event is named first. */
function entranceOf(fact: Extract<TraceEvent, { type: 'take' }>, frame: Frame): string[] {
  const { facts, steps } = frame;
  const next = facts[facts.indexOf(fact) + 1];
  const isPlaced = next?.step === fact.step && /^(late|window-(add|merge|refuse))$/.test(next.type);
  if (isPlaced) {
    const isOwn = eventBehind(frame, fact) !== undefined;
    return isOwn ? [] : [words().reaches(`${fact.record}`, fact.step)];
  }
  const isWindow = steps.some(({ name, kind }) => name === fact.step && kind === 'window');
  return isWindow && next ? [words().unplaced] : [];
}

function routeOf({ step, subtask, key }: TraceEvent, { steps }: Frame): string[] {
  const subtasks = steps.find(({ name }) => name === step)?.subtasks ?? [];
  if (key === undefined || subtasks.length < 2) return [];
  const held = subtasks[subtask].keys.find((other) => other.key === key);
  return [words().routed(`${key}`, held?.keyGroup, subtask)];
}

function additionOf(fact: WindowFact, run: Run, at: number): string[] {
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
function isByTime(fact: WindowFact, run: Run, at: number): boolean {
  const frame = run.frames[at];
  const isOver =
    fact.window.domain === 'EVENT_TIME'
      ? hasEnded(fact, watermarkBefore(run, at, fact))
      : fact.now >= fact.window.end || frame.kind === 'end';
  return causeOf(frame, fact)?.type !== 'take' && isOver;
}

function standstillOf({ frames, stairs }: Run, at: number): string[] {
  const latest = stairs.findLast(({ frame }) => frame <= at);
  const { kind, facts } = frames[at];
  const isTaken =
    kind === 'event' && facts.length > 0 && facts.every(({ type }) => type !== 'late');
  return isTaken && latest && latest.frame < at ? [words().stays(latest.watermark)] : [];
}

function nameOf(life: Pick<WindowLife, 'window'> & { readonly key: unknown }): string {
  return words().window(
    life.key as string | undefined,
    isEndless(life) ? undefined : spanOf(life.window),
  );
}

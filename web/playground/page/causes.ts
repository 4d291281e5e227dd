// Much that happens as an event arrives is not about it, but about the windows and timers that it makes fire.

import type { TraceEvent } from 'millrace/testing';
import type { Frame, Row } from '../film.ts';

/** What a fact's step was last handed, or woken by. */
export function causeOf({ facts }: Frame, fact: TraceEvent): TraceEvent | undefined {
  return facts
    .slice(0, facts.indexOf(fact) + 1)
    .findLast(({ type, step }) => step === fact.step && /^(take|watermark|timer-fire)$/.test(type));
}

/** The index of the event that a fact is about, if it is about one. */
export function eventBehind(frame: Frame, fact: TraceEvent): number | undefined {
  const firings = frame.facts
    .slice(0, frame.facts.indexOf(fact))
    .filter(({ type }) => type === 'window-fire' || type === 'timer-fire');
  const isOwn = causeOf(frame, fact)?.type === 'take' && !isFedBy(frame, fact.step, firings);
  return isOwn ? frame.event : undefined;
}

/** The rows that no window's firing accounts for. */
export function plainRowsOf(frame: Frame): Row[] {
  const firings = frame.facts.filter(({ type }) => type === 'window-fire');
  const fed = frame.steps.filter(
    ({ kind, name }) => kind === 'output' && isFedBy(frame, name, firings),
  );
  return frame.rows.filter(({ output }) => !fed.some(({ port }) => port === output));
}

/** Whether any of the facts is of a step upstream. */
function isFedBy({ steps }: Frame, name: string, facts: readonly TraceEvent[]): boolean {
  const upstream = new Set([name]);
  for (const step of steps.toReversed())
    if (upstream.has(step.name)) for (const input of step.inputs) upstream.add(input.step);
  return facts.some(({ step }) => step !== name && upstream.has(step));
}

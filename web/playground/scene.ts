// The events that a job is run on. Scenes are stored in learners' browsers and in share links.

export interface SceneEvent {
  readonly input: string;
  /** On the job's clock. */
  readonly arrival: number;
  /** Its event time, which the record gets as the field `ts`. */
  readonly ts: number;
  readonly fields: Readonly<Record<string, unknown>>;
}

export interface Scene {
  /** Both axes go from 0 to this, and the input then ends. */
  readonly spanMs: number;
  readonly events: readonly SceneEvent[];
  readonly crashAt?: number | undefined;
}

/** Events are moved, and the clock is looked at, in steps of this. */
export const TICK_MS = 500;
export const MOST_EVENTS = 60;
const LONGEST_SPAN_MS = 60_000;

export function isFields(value: unknown): value is SceneEvent['fields'] {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isScene(value: unknown): value is Scene {
  if (!isFields(value)) return false;
  const { spanMs, events, crashAt = 0 } = value;
  const isUpTo = (time: unknown, most: unknown): boolean =>
    Number.isInteger(time) && Number(time) >= 0 && Number(time) <= Number(most);
  const isEvent = (event: unknown): boolean =>
    isFields(event) &&
    typeof event.input === 'string' &&
    isFields(event.fields) &&
    isUpTo(event.arrival, spanMs) &&
    isUpTo(event.ts, spanMs);
  return (
    isUpTo(spanMs, LONGEST_SPAN_MS) &&
    Number(spanMs) >= 2 * TICK_MS &&
    isUpTo(crashAt, spanMs) &&
    Array.isArray(events) &&
    events.length <= MOST_EVENTS &&
    events.every(isEvent)
  );
}

/** The events' indices. Those that arrive together keep their order. */
export function inOrderOfArrival({ events }: Scene): number[] {
  return [...events.keys()].sort((a, b) => events[a].arrival - events[b].arrival);
}

import type { WebSource } from '../api/sources.ts';
import { checkFunction, refusePromise } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import { hasMethod, userFunction } from '../base/functions.ts';
import { jobErrorOf } from '../batch/faults.ts';
import { type Producer, QueueFeed } from './queue-feed.ts';
import { webSource } from './web-source.ts';

/**
 * A record for each event, stamped with the event's time. `pick` runs while the event is dispatched,
 * so it sees the page as it then is.
 * @example
 * env.addSource(domEventSource(document, 'click', ({ x, y }: MouseEvent) => ({ x, y })));
 */
export function domEventSource<E extends Event = Event, T = unknown>(
  target: EventTarget,
  type: string,
  pick: (event: E) => T,
): WebSource<T> {
  if (!hasMethod(target, 'addEventListener') || !hasMethod(target, 'removeEventListener')) {
    throw new MillraceError(
      `domEventSource() takes an EventTarget first, such as an element, not ${describe(target)}.`,
    );
  }
  if (typeof type !== 'string' || type === '') {
    throw new MillraceError(
      `domEventSource() takes a type of event second, such as 'click', not ${describe(type)}.`,
    );
  }
  checkFunction('The third argument of domEventSource(), which makes a record of an event,', pick);
  const label = `the ${describe(type)} events`;

  const listen: Producer = (queue, signal) =>
    new Promise(() => {
      let timestamp = -Infinity;
      const take = (event: Event): void => {
        try {
          timestamp = Math.max(timestamp, timeOf(event));
          const record = pick(event as E);
          refusePromise('domEventSource()', record);
          queue.add(record, { timestamp });
        } catch (error) {
          queue.stop(jobErrorOf(`domEventSource() for ${label}`, error));
        }
      };
      target.addEventListener(type, take);
      signal.addEventListener('abort', () => target.removeEventListener(type, take));
    });

  return webSource({ kind: 'domEvents', label, isBounded: false, mayStamp: true }, (context) => {
    const feed = new QueueFeed(label, context, listen);
    // It listens as the job opens, so that no event is missed between startJob() and the first read.
    const hooks = {
      open: () => feed.start(),
      close: () => feed.stop(),
      // With this, a job that closes takes a last checkpoint even if its only news is in the queue.
      snapshotState() {},
    };
    context.adopt(userFunction('domEventSource()', hooks, 'open'));
    return feed;
  });
}

/** It goes by the event's age, because `performance.timeOrigin` falls behind while a device sleeps. */
function timeOf(event: Event): number {
  // A frame has a clock of its own, and workerd stamps every event 0.
  const clock = (event as UIEvent).view?.performance ?? performance;
  const ageMs = event.timeStamp > 0 ? clock.now() - event.timeStamp : 0;
  return Date.now() - Math.max(0, Math.floor(ageMs));
}

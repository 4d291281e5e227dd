import { checkFunction, checkOptions } from '../base/checks.ts';
import { describe, listOf, MillraceError } from '../base/errors.ts';
import type { SendOptions } from './running-job.ts';

export function portNamed<Port>(
  kind: string,
  name: string,
  ports: ReadonlyMap<string, Port>,
): Port {
  const port = ports.get(name);
  if (port) return port;
  throw new MillraceError(
    `The job has no ${kind} named ${describe(name)}. It has ${listOf(ports.keys())}.`,
  );
}

export function checkSend(options: SendOptions): void {
  checkOptions('send()', options, ['format', 'id']);
  const { id } = options;
  if (id !== undefined && (typeof id !== 'string' || id === '')) {
    throw new MillraceError(
      `The id of a send must be a string that is not empty, not ${describe(id)}.`,
    );
  }
}

export function checkSubscription(listener: unknown, options: unknown): void {
  checkOptions('subscribe()', options, ['after']);
  checkFunction('The second argument of subscribe()', listener);
}

export function closedError(): MillraceError {
  return new MillraceError(
    'This handle on the job is closed. Connect to the job, or start it, anew.',
  );
}

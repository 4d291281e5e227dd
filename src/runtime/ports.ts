import { checkFunction, checkOptions } from '../base/checks.ts';
import { describe, listOf, MillraceError } from '../base/errors.ts';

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

export function checkSubscription(listener: unknown, options: unknown): void {
  checkOptions('subscribe()', options, ['after']);
  checkFunction('The second argument of subscribe()', listener);
}

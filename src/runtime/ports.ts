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
